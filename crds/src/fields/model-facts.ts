import { z } from "zod";

const usd = (what: string) => z.number().min(0).describe(`USD per million ${what}.`);

export const price = z.strictObject({
  input: usd("input tokens"),
  output: usd("output tokens, reasoning included").optional(),
  cacheRead: usd("tokens read from the prompt cache. Default: the input price").optional(),
  cacheWrite: usd("tokens written to the prompt cache. Default: the input price").optional(),
  cacheWrite1h: usd("tokens written to the one-hour cache. Default: the cacheWrite price").optional(),
});
export type Rates = z.infer<typeof price>;

export const TIERS = ["economy", "standard", "premium"] as const;
export const tier = z.enum(TIERS);
export type Tier = z.infer<typeof tier>;

export const scores = z.record(z.string().min(1).max(63), z.number().min(0));

const ability = (what: string) => z.boolean().optional().describe(`Whether the model ${what}.`);

export const capabilities = z.strictObject({
  tools: ability("calls tools"),
  vision: ability("reads images"),
  audio: ability("reads audio"),
  documents: ability("reads PDFs and other documents"),
  structuredOutput: ability("follows a JSON schema"),
  reasoning: ability("takes a reasoning effort or budget"),
  promptCaching: ability("takes prompt-cache markers"),
});
export type Capabilities = z.infer<typeof capabilities>;
export type Capability = keyof Capabilities;
