import { asObjects, type JsonObject } from "../../json/values.ts";
import { asCount, reconcile, sumOf } from "../neutral/counts.ts";
import type { Usage } from "../neutral/usage.ts";

/** `inputTokens` is the uncached remainder alone, and each cache count may come under two names. */
export function readUsage(wire: JsonObject | undefined): Usage {
  if (!wire) return {};
  const fresh = asCount(wire.inputTokens);
  const cacheReadTokens = asCount(wire.cacheReadInputTokens ?? wire.cacheReadInputTokenCount);
  const cacheWriteTokens = asCount(wire.cacheWriteInputTokens ?? wire.cacheWriteInputTokenCount);
  return reconcile({
    inputTokens: fresh === undefined ? undefined : sumOf(fresh, cacheReadTokens, cacheWriteTokens),
    outputTokens: asCount(wire.outputTokens),
    cacheReadTokens,
    cacheWriteTokens,
    cacheWrite1hTokens: asCount(asObjects(wire.cacheDetails).find(({ ttl }) => ttl === "1h")?.inputTokens),
  });
}
