import { z } from "zod";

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
