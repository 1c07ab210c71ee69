import { z } from "zod";
import {
  guardedEndpoint,
  guardedSide,
  guardrailAction,
  guardrailType,
  moderationApi,
  piiEntity,
  webhookFormat,
} from "../fields/guardrails.ts";

export const snapshotGuardrail = z.object({
  /** The id of the config that declares it, whose models and address rules its calls use. */
  config: z.string(),
  name: z.string(),
  type: guardrailType,
  action: guardrailAction,
  appliesTo: guardedSide,
  /** Absent: true. */
  restore: z.boolean().optional(),
  failOpen: z.boolean().optional(),
  /** It stays in the snapshot and can never decide, since serving without it would be wrong. */
  isBroken: z.boolean().optional(),
  /** The declared model that it belongs to. */
  ofModel: z.string().optional(),
  models: z.array(z.string()).optional(),
  /** Provider ids. */
  providers: z.array(z.string()).optional(),
  endpoints: z.array(guardedEndpoint).optional(),
  entities: z.array(piiEntity).optional(),
  pattern: z.object({ source: z.string(), maxLength: z.number() }).optional(),
  moderation: z
    .object({
      model: z.string(),
      api: moderationApi,
      categories: z.array(z.string()).optional(),
      timeoutMs: z.number(),
    })
    .optional(),
  webhook: z
    .object({
      url: z.string(),
      format: webhookFormat,
      /** The id of its token among the snapshot's credentials. */
      credential: z.string().optional(),
      parameters: z.record(z.string(), z.unknown()).optional(),
      timeoutMs: z.number(),
    })
    .optional(),
});
export type SnapshotGuardrail = z.infer<typeof snapshotGuardrail>;
