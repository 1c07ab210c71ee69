import { z } from "zod";
import { isoTime, listOf } from "./common.ts";

export const rotation = z.strictObject({
  overlap: z
    .string()
    .regex(/^\d{1,6}(ms|s|m|h)$/, "Write a duration such as 0s, 30m or 24h")
    .optional()
    .describe("How long the old key still works."),
});

export const rotated = z.object({
  key: z.string().optional().describe("The new value, shown this once. Absent where a Secret gets it."),
  secretName: z.string().optional().describe("The Secret that gets the new value."),
  previousExpiresAt: isoTime.optional().describe("When the old value stops working."),
});
export type Rotated = z.infer<typeof rotated>;

export const topUp = z.strictObject({
  usd: z.number().positive().max(1_000_000),
  id: z
    .string()
    .regex(/^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$/, "Write up to 63 lower-case letters, digits and -")
    .optional()
    .describe("Names the grant. A top-up that is sent twice under one id counts once."),
  expiresAt: z.iso.datetime({ offset: true }).optional(),
});
export type TopUp = z.infer<typeof topUp>;

export const balance = z.looseObject({
  owner: z.string().describe("The kind, namespace and name of the resource that declares the limit."),
  unit: z.string().describe("`requests`, `tokens`, `usd` or `concurrent`."),
  per: z.string().optional(),
  limit: z.number(),
  used: z.number(),
  remaining: z.number(),
  resetsAt: isoTime.optional(),
});
export type Balance = z.infer<typeof balance>;

export const balanceList = listOf(balance);
