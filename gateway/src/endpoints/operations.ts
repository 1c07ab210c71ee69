import type { Call } from "./endpoint.ts";

export const givesVectors = (operation: string, { api }: Call): boolean =>
  operation === "embeddings" || api?.includes("embed") === true;

/** Whether the operation has a model write an answer, which shares one context window with its prompt. */
export const generatesText = (operation: string): boolean =>
  operation === "chat" || operation === "generate_content" || operation === "text_completion";
