import { z } from "zod";
import { compatibility, defaultParameters } from "../fields/tuning.ts";

// Unlike a resource's, a snapshot's objects let unknown fields pass: a newer operator may add some.

export const tuning = z.object({
  extraHeaders: z.record(z.string(), z.string()).optional(),
  extraBody: z.record(z.string(), z.unknown()).optional(),
  defaultParameters: z.object(defaultParameters.shape).optional(),
  compatibility: z.object(compatibility.shape).optional(),
});
export type Tuning = z.infer<typeof tuning>;

export const retrySettings = z.object({
  attempts: z.number(),
  backoffMs: z.number(),
  maxBackoffMs: z.number(),
  /** Absent: 408, 429 and all 5xx. */
  statuses: z.array(z.number()).optional(),
  budgetPercent: z.number(),
});
export type RetrySettings = z.infer<typeof retrySettings>;

export const timeoutSettings = z.object({
  connectMs: z.number(),
  firstByteMs: z.number(),
  idleMs: z.number(),
  totalMs: z.number(),
});
export type TimeoutSettings = z.infer<typeof timeoutSettings>;

/** What a provider or a target sets over the config's settings. */
export const overrides = {
  retry: retrySettings.partial().optional(),
  timeouts: timeoutSettings.partial().optional(),
};
