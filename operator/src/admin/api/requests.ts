import { z } from "zod";
import { format, isoTime, namespaceFilter, pageOf, paging, period } from "./common.ts";

const name = z.string().min(1).max(512).optional();

/** What both requests and usage can be narrowed by. Each is an exact match. */
export const usageFilters = {
  namespace: namespaceFilter,
  key: name.describe("A GatewayKey's name."),
  provider: name.describe("A Provider's name."),
  model: name.describe("The model that served."),
  user: name,
  app: name,
};

export const requestsQuery = z.strictObject({
  ...period,
  ...usageFilters,
  requestedModel: name,
  run: name,
  parentId: name.describe("The calls that the gateway made for this request's sake."),
  status: z.coerce.number().int().min(100).max(599).optional(),
  code: name.describe("`ok`, `cancelled` or an error's code."),
  outcome: z.enum(["ok", "error"]).optional(),
  ...paging,
  format,
});
export type RequestsQuery = z.infer<typeof requestsQuery>;

const attempt = z.object({
  provider: z.string(),
  providerNamespace: z.string(),
  model: z.string(),
  startMs: z.number().describe("Since the request arrived."),
  durationMs: z.number(),
  outcome: z.string().describe("`success`, `cancelled` or the kind of failure."),
  status: z.number().optional().describe("The provider's status, on a failure."),
  providerCode: z.string().optional(),
});

export const request = z.object({
  id: z.string().describe("The response's `x-request-id`."),
  parentId: z.string().optional(),
  time: isoTime.describe("When it arrived."),
  namespace: z.string().optional().describe("Absent where no key was recognised."),
  key: z.string().optional(),
  routingConfig: z.string().optional(),
  user: z.string().optional(),
  app: z.string().optional(),
  run: z.string().optional(),
  ip: z.string().optional(),
  labels: z.record(z.string(), z.string()).optional(),
  route: z.string(),
  requestedModel: z.string().optional(),
  provider: z.string().optional(),
  providerNamespace: z.string().optional(),
  model: z.string().optional(),
  status: z.number(),
  code: z.string(),
  inputTokens: z.number(),
  outputTokens: z.number(),
  cacheReadTokens: z.number().optional(),
  cacheWriteTokens: z.number().optional(),
  reasoningTokens: z.number().optional(),
  images: z.number().optional(),
  audioSeconds: z.number().optional(),
  characters: z.number().optional(),
  costUsd: z.number(),
  estimated: z.boolean().optional().describe("The provider did not report all of the usage."),
  unpriced: z.boolean().optional().describe("The model has no known price."),
  durationMs: z.number(),
  firstTokenMs: z.number().optional(),
  attempts: z.array(attempt),
  skipped: z.array(z.object({ provider: z.string(), model: z.string(), reason: z.string() })).optional(),
  dropped: z.array(z.string()).optional(),
  cache: z.enum(["hit", "miss", "skip"]).optional(),
  guardrails: z.array(z.object({ name: z.string(), action: z.string(), on: z.string() })).optional(),
  promptVersion: z.string().optional(),
  auto: z.object({ model: z.string(), reason: z.string() }).optional(),
  sources: z.array(z.string()).optional(),
});
export type LedgerRequest = z.infer<typeof request>;

const body = z.object({
  text: z.string().describe("Redacted. A stream is one JSON event a line."),
  truncated: z.boolean(),
});

export const requestDetail = request.extend({
  bodies: z
    .object({ request: body.optional(), response: body.optional() })
    .optional()
    .describe("Where the RoutingConfig captures them, and the caller may get `requests/bodies`."),
});
export type RequestDetail = z.infer<typeof requestDetail>;

export const requestPage = pageOf(request);
export type RequestPage = z.infer<typeof requestPage>;
