import { asObject, type JsonObject } from "../../json/values.ts";
import { asCount, reconcile } from "../neutral/counts.ts";
import type { Usage } from "../neutral/usage.ts";

/** Reads the `usage` of an answer or a chunk. Groq may have it in `x_groq.usage` instead. */
export function readUsage(wire: JsonObject | undefined): Usage {
  if (!wire) return {};
  const prompt = asObject(wire.prompt_tokens_details);
  return reconcile(
    {
      inputTokens: asCount(wire.prompt_tokens),
      outputTokens: asCount(wire.completion_tokens),
      cacheReadTokens: asCount(prompt?.cached_tokens ?? wire.prompt_cache_hit_tokens ?? wire.cached_tokens),
      cacheWriteTokens: asCount(prompt?.cache_write_tokens ?? wire.cache_creation_input_tokens),
      reasoningTokens: asCount(
        asObject(wire.completion_tokens_details)?.reasoning_tokens ?? wire.reasoning_tokens,
      ),
    },
    asCount(wire.total_tokens),
  );
}
