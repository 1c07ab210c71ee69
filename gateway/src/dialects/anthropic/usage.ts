import { asObject, type JsonObject } from "../../json/values.ts";
import { asCount, reconcile, sumOf } from "../neutral/counts.ts";
import type { Usage } from "../neutral/usage.ts";

/** `input_tokens` is the uncached remainder alone. For a stream, read what `mergeUsage` has gathered. */
export function readUsage(wire: JsonObject | undefined): Usage {
  if (!wire) return {};
  const byLifetime = asObject(wire.cache_creation);
  const fresh = asCount(wire.input_tokens);
  const cacheReadTokens = asCount(wire.cache_read_input_tokens);
  const cacheWrite1hTokens = asCount(byLifetime?.ephemeral_1h_input_tokens);
  const cacheWriteTokens =
    asCount(wire.cache_creation_input_tokens) ??
    sumOf(asCount(byLifetime?.ephemeral_5m_input_tokens), cacheWrite1hTokens);
  return reconcile({
    inputTokens: fresh === undefined ? undefined : sumOf(fresh, cacheReadTokens, cacheWriteTokens),
    outputTokens: asCount(wire.output_tokens),
    cacheReadTokens,
    cacheWriteTokens,
    cacheWrite1hTokens,
    reasoningTokens: asCount(asObject(wire.output_tokens_details)?.thinking_tokens),
  });
}

/** A stream's events each report some of the fields. The later value wins, unless it is null. */
export function mergeUsage(earlier: JsonObject | undefined, later: JsonObject | undefined): JsonObject {
  const reported = Object.entries(later ?? {}).filter(([, value]) => value !== null);
  return { ...earlier, ...Object.fromEntries(reported) };
}
