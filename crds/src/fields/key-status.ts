import { z } from "zod";
import { timestamp } from "./basics.ts";
import { rotationStatus } from "./key-identity.ts";

const spend = z.object({
  usedUsd: z.number().describe("What has been spent of it."),
  budgetUsd: z.number().describe("The limit's amount, or all the credit that has not expired."),
  summary: z.string().max(128).describe("Both, with the period, as `kubectl get` shows them."),
});
export type Spend = z.infer<typeof spend>;

export const keyStatusFields = {
  spend: spend.optional().describe("The key's budget or credit with the least left. On a GatewayKey alone."),
  expiresAt: timestamp.optional().describe("When the key stops working. On a GatewayKey alone."),
  ...rotationStatus.shape,
};
