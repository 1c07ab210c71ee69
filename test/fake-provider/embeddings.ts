import type { EmbeddingsRequest } from "./request.ts";

/** Exact in 32 bits, so that both encodings give the same numbers. */
export const EMBEDDING = [0.5, -0.25, 0.125, 1];
const TOKENS_PER_INPUT = 4;

export function embeddings({ model, input, encoding_format }: EmbeddingsRequest): string {
  const inputs = Array.isArray(input) && typeof input[0] !== "number" ? input : [input];
  const embedding =
    encoding_format === "base64"
      ? Buffer.from(Float32Array.from(EMBEDDING).buffer).toString("base64")
      : EMBEDDING;
  const tokens = TOKENS_PER_INPUT * inputs.length;
  return JSON.stringify({
    object: "list",
    model,
    data: inputs.map((_, index) => ({ object: "embedding", index, embedding })),
    usage: { prompt_tokens: tokens, total_tokens: tokens },
  });
}
