import { z } from "zod";
import { timestamp } from "./fields/basics.ts";
import { discoveryStatus } from "./fields/checks.ts";
import { keyStatusFields } from "./fields/key-status.ts";
import { uniqueBy } from "./rule.ts";

export const MAX_CONDITION_MESSAGE_LENGTH = 32_768;

const generation = z.int().min(0).optional();

const condition = z.object({
  type: z.string().max(316).describe("`Accepted`, `Ready` or, on a Provider, `Reachable`."),
  status: z.enum(["True", "False", "Unknown"]).describe("Whether the condition holds."),
  reason: z.string().min(1).max(1024).describe("A stable name for the cause, in CamelCase."),
  message: z.string().max(MAX_CONDITION_MESSAGE_LENGTH).describe("The cause, and what to change."),
  observedGeneration: generation.describe("The generation that the condition speaks of."),
  lastTransitionTime: timestamp.describe("When `status` last changed."),
});
export type Condition = z.infer<typeof condition>;

/** The status of all three kinds. */
export const resourceStatus = z.object({
  observedGeneration: generation.describe("The generation that the operator last compiled."),
  conditions: uniqueBy("type", z.array(condition).max(8))
    .optional()
    .describe("`Accepted`: the resource compiles. `Ready`: every gateway pod serves it."),
});

export const providerStatus = resourceStatus.extend({
  discovery: discoveryStatus.optional().describe("What the checks have found. On a Provider alone."),
});
export const keyStatus = resourceStatus.extend(keyStatusFields);
export const anyStatus = providerStatus.extend(keyStatusFields);
export type ResourceStatus = z.infer<typeof anyStatus>;
