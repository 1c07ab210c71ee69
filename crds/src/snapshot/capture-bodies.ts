import { z } from "zod";

export const snapshotCapture = z.object({
  request: z.boolean(),
  response: z.boolean(),
  maxBytes: z.number(),
  redactPii: z.boolean(),
  redactKeys: z.array(z.string()),
  redactPaths: z.array(z.string()),
});
export type SnapshotCapture = z.infer<typeof snapshotCapture>;
