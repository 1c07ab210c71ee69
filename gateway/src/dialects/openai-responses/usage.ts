import { asObject, type JsonObject } from "../../json/values.ts";
import { asCount, reconcile } from "../neutral/counts.ts";
import type { Usage } from "../neutral/usage.ts";

export function readUsage(wire: JsonObject | undefined): Usage {
  if (!wire) return {};
  const input = asObject(wire.input_tokens_details);
  return reconcile(
    {
      inputTokens: asCount(wire.input_tokens),
      outputTokens: asCount(wire.output_tokens),
      cacheReadTokens: asCount(input?.cached_tokens),
      cacheWriteTokens: asCount(input?.cache_write_tokens),
      reasoningTokens: asCount(asObject(wire.output_tokens_details)?.reasoning_tokens),
    },
    asCount(wire.total_tokens),
  );
}
