import { z } from "zod";

/** An id here is a key of the snapshot's `secrets.privateTexts`. */
export const snapshotDestination = z.object({
  name: z.string(),
  /** Absent: all. Plain strings, so that a later release may add types. */
  types: z.array(z.string()).optional(),
  budgetPercents: z.array(z.number()),
  allNamespaces: z.boolean(),
  urlId: z.string(),
  /** Set for a webhook. */
  signingSecretId: z.string().optional(),
  email: z.object({ from: z.string(), to: z.array(z.string()) }).optional(),
});
export type SnapshotDestination = z.infer<typeof snapshotDestination>;
