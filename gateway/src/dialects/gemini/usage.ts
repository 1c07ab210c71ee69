import type { JsonObject } from "../../json/values.ts";
import { asCount, reconcile, sumOf } from "../neutral/counts.ts";
import type { Usage } from "../neutral/usage.ts";

/** Reads `usageMetadata`. A stream repeats running counts, so keep the last that has any. */
export function readUsage(wire: JsonObject | undefined): Usage {
  if (!wire) return {};
  const prompt = asCount(wire.promptTokenCount);
  const reasoningTokens = asCount(wire.thoughtsTokenCount);
  return reconcile(
    {
      inputTokens: prompt === undefined ? undefined : sumOf(prompt, asCount(wire.toolUsePromptTokenCount)),
      outputTokens: sumOf(asCount(wire.candidatesTokenCount), reasoningTokens),
      cacheReadTokens: asCount(wire.cachedContentTokenCount),
      reasoningTokens,
    },
    asCount(wire.totalTokenCount),
  );
}
