import { z } from "zod";
import { exactlyOneOf, withRules } from "../rule.ts";

export const MAX_PROMPT_LENGTH = 262_144;

const configMapRef = z.strictObject({
  name: z.string().min(1).max(253).describe("The ConfigMap's name, in this resource's namespace."),
  key: z.string().min(1).max(253).describe("The key within the ConfigMap."),
});
export type ConfigMapRef = z.infer<typeof configMapRef>;

export const prompt = withRules(
  z.strictObject({
    text: z
      .string()
      .min(1)
      .max(MAX_PROMPT_LENGTH)
      .optional()
      .describe("The prompt. `{{name}}` takes its value from the request's `prompt_variables`."),
    configMapRef: configMapRef.optional().describe("Where the prompt is, in place of `text`."),
    version: z
      .string()
      .max(63)
      .regex(/^[\w.+-]+$/, "Write a version of letters, digits and . _ + -")
      .optional()
      .describe("Names it in responses, logs and metrics. Default: a digest of the text."),
  }),
  exactlyOneOf("text", "configMapRef"),
);
export type PromptSpec = z.infer<typeof prompt>;
