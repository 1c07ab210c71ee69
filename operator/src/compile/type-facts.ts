import type { ProviderTypeName } from "../../../crds/src/provider-types.ts";

export type Cloud = "aws" | "azure" | "google";

export const CLOUDS: Partial<Record<ProviderTypeName, Cloud>> = {
  bedrock: "aws",
  "azure-openai": "azure",
  "azure-foundry": "azure",
  vertex: "google",
};

/** These run on the user's own machines, so their tokens cost nothing unless a price is declared. */
export const isSelfHosted = (type: ProviderTypeName): boolean => type === "ollama" || type === "vllm";
