import { z } from "zod";
import { durationFrom, modelName } from "./basics.ts";

const interval = durationFrom("1s");

export const check = z.strictObject({
  disabled: z.boolean().optional().describe("Turns off the checks, and discovery with them."),
  interval: interval.optional().describe("The time between checks. Default: `5m`."),
  chatModel: modelName
    .optional()
    .describe("Adds one paid chat and one stream with this model, after each change of the Provider."),
});

export const discovery = z.strictObject({
  mode: z
    .enum(["discovered", "declared"])
    .optional()
    .describe("`discovered`, the default: the provider's list, else `models`. `declared`: `models` alone."),
  interval: interval.optional().describe("The time between discoveries. Default: `15m`."),
});

export const MAX_DISCOVERED_MODELS = 1024;

export const discoveryStatus = z.object({
  source: z.string().max(64).describe("A digest of the type and addresses that this was found for."),
  models: z
    .array(modelName)
    .max(MAX_DISCOVERED_MODELS)
    .optional()
    .describe("The last list of models that the provider gave."),
  apiPaths: z
    .array(
      z.object({
        baseUrl: z.string().max(2048).describe("A base URL as written."),
        path: z.string().max(4096).describe("The path that is used in place of its own."),
      }),
    )
    .max(64)
    .describe("Where the API was found, if not at the base URL."),
});
export type Discovery = z.infer<typeof discoveryStatus>;
