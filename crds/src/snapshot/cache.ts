import { z } from "zod";
import { cacheScope } from "../fields/cache.ts";

export const snapshotCache = z.object({
  /** The id of the config that declares it. */
  config: z.string(),
  ttlMs: z.number(),
  scope: cacheScope,
  semantic: z.object({ model: z.string(), threshold: z.number() }).optional(),
});
export type SnapshotCache = z.infer<typeof snapshotCache>;
