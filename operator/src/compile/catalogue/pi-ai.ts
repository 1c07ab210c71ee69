import { AMAZON_BEDROCK_MODELS } from "@earendil-works/pi-ai/providers/amazon-bedrock.models";
import { ANTHROPIC_MODELS } from "@earendil-works/pi-ai/providers/anthropic.models";
import { AZURE_MODELS } from "@earendil-works/pi-ai/providers/azure.models";
import { DEEPSEEK_MODELS } from "@earendil-works/pi-ai/providers/deepseek.models";
import { GOOGLE_MODELS } from "@earendil-works/pi-ai/providers/google.models";
import { GOOGLE_VERTEX_MODELS } from "@earendil-works/pi-ai/providers/google-vertex.models";
import { GROQ_MODELS } from "@earendil-works/pi-ai/providers/groq.models";
import { MISTRAL_MODELS } from "@earendil-works/pi-ai/providers/mistral.models";
import { OPENAI_MODELS } from "@earendil-works/pi-ai/providers/openai.models";
import { OPENROUTER_MODELS } from "@earendil-works/pi-ai/providers/openrouter.models";
import { TOGETHER_MODELS } from "@earendil-works/pi-ai/providers/together.models";
import { XAI_MODELS } from "@earendil-works/pi-ai/providers/xai.models";

// hack/build.ts runs this file and bundles the value of PI_MODELS in its place, so export no other value.

/** USD per million tokens. A cache rate of 0 means that there is none. */
export interface PiRates {
  input: number;
  output: number;
  cacheRead: number;
  cacheWrite: number;
}

export interface PiModel {
  id: string;
  cost: PiRates & { tiers?: (PiRates & { inputTokensAbove: number })[] };
  contextWindow: number;
  maxTokens: number;
  reasoning: boolean;
  input: string[];
}

const factsOf = (models: Record<string, PiModel>): PiModel[] =>
  Object.values(models).map(({ id, cost, contextWindow, maxTokens, reasoning, input }) => {
    return { id, cost, contextWindow, maxTokens, reasoning, input };
  });

export const PI_MODELS = {
  anthropic: factsOf(ANTHROPIC_MODELS),
  azure: factsOf(AZURE_MODELS),
  bedrock: factsOf(AMAZON_BEDROCK_MODELS),
  deepseek: factsOf(DEEPSEEK_MODELS),
  google: factsOf(GOOGLE_MODELS),
  groq: factsOf(GROQ_MODELS),
  mistral: factsOf(MISTRAL_MODELS),
  openai: factsOf(OPENAI_MODELS),
  openrouter: factsOf(OPENROUTER_MODELS),
  together: factsOf(TOGETHER_MODELS),
  vertex: factsOf(GOOGLE_VERTEX_MODELS),
  xai: factsOf(XAI_MODELS),
};
