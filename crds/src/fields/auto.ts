import { z } from "zod";
import { duration, modelName, modelPatterns } from "./basics.ts";

export const AUTO_MODEL = "auto";

const override = (what: string) => z.boolean().optional().describe(`${what} Default: true.`);

export const autoOverrides = z.strictObject({
  images: override("A request with images gets the standard tier or better."),
  lowConfidence: override("A classification with a confidence under 0.65 goes one tier up."),
  sensitiveDomain: override("Medical, legal and financial questions get the premium tier."),
  longConversation: override("Over 10 user messages, or 16,000 tokens, get the standard tier or better."),
  frustration: override("A frustrated user goes one tier up."),
  longOutput: override("A request for a long answer gets the standard tier or better."),
});
export type AutoOverride = keyof z.infer<typeof autoOverrides>;

export const auto = z.strictObject({
  models: modelPatterns
    .optional()
    .describe(
      "Names or `*` patterns to choose among. Default: all that the key may use and that have a tier.",
    ),
  defaultModel: modelName
    .optional()
    .describe("Serves when the classifier fails, or no model fits. Default: the config's default model."),
  baselineModel: modelName
    .optional()
    .describe("What the saving is measured against. Default: the dearest model to choose from."),
  scoreTolerancePercent: z
    .int()
    .min(0)
    .max(100)
    .optional()
    .describe("The cheapest model within this much of the best score is chosen. Default: 5."),
  classifier: z
    .strictObject({
      model: modelName.describe("A chat model of this config."),
      timeout: duration.optional().describe("How long it may take. Default: 3s."),
    })
    .optional()
    .describe("Classifies with a model, in place of the local rules."),
  overrides: autoOverrides.optional().describe("Switches for the reasons to choose a better model."),
  force: z.boolean().optional().describe("Chooses for every chat request, whatever model it names."),
});
