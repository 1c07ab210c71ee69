import type { Price } from "../../../crds/src/snapshot/provider.ts";
import type { Usage } from "../dialects/neutral/usage.ts";

/** What a model with no known price is charged, so that it never looks free. */
export const UNKNOWN_PRICE: Price = { input: 1, output: 3 };

/** In whole billionths of a dollar, rounded up once. */
export function costOf(usage: Usage, price: Price): number {
  const { inputTokens = 0, outputTokens = 0, cacheReadTokens = 0, cacheWriteTokens = 0 } = usage;
  const { cacheWrite1hTokens = 0 } = usage;
  const rates = price.tiers?.findLast(({ aboveInputTokens }) => inputTokens > aboveInputTokens) ?? price;
  const { input, output = input, cacheRead = input, cacheWrite = input, cacheWrite1h = cacheWrite } = rates;
  const picoUsd =
    picoUsdFor(Math.max(0, inputTokens - cacheReadTokens - cacheWriteTokens), input) +
    picoUsdFor(cacheReadTokens, cacheRead) +
    picoUsdFor(cacheWriteTokens - cacheWrite1hTokens, cacheWrite) +
    picoUsdFor(cacheWrite1hTokens, cacheWrite1h) +
    picoUsdFor(outputTokens, output);
  return Math.ceil(picoUsd / 1000);
}

// Whole numbers, since 0.3 as a double would be rounded up to a billionth too many.
const picoUsdFor = (tokens: number, usdPerMillion: number): number =>
  tokens * Math.round(usdPerMillion * 1e6);

/** A plain decimal, never in exponent form. */
export function formatUsd(nanoUsd: number): string {
  const fraction = String(nanoUsd % 1e9)
    .padStart(9, "0")
    .replace(/0+$/, "");
  return `${Math.floor(nanoUsd / 1e9)}${fraction && "."}${fraction}`;
}
