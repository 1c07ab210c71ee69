import { countContents } from "./counting/endpoints.ts";
import { geminiEmbeddings } from "./embeddings/gemini.ts";
import type { Call, Incoming } from "./endpoint.ts";

/** What a Gemini client may call on a model besides chat. All its methods share one route. */
const METHODS = new Map<string, [operation: string, read: (incoming: Incoming, model: string) => Call]>([
  ["countTokens", ["count_tokens", countContents]],
  ["embedContent", ["embeddings", geminiEmbeddings("gemini.embed-one")]],
  ["batchEmbedContents", ["embeddings", geminiEmbeddings("gemini.embed")]],
]);

export function readOtherMethod(incoming: Incoming): Call | undefined {
  const [, model, name = ""] = /^(.+):(\w+)$/s.exec(incoming.params["*"] ?? "") ?? [];
  const [operation, read] = METHODS.get(name) ?? [];
  return model && read ? { ...read(incoming, model), operation } : undefined;
}
