import type { Price } from "../../../crds/src/snapshot/provider.ts";
import type { Usage } from "../dialects/neutral/usage.ts";

/** In whole billionths of a dollar. */
export interface Cost {
  nanoUsd: number;
  /** The part of it that is for the prompt. The rest is for the answer. */
  inputNanoUsd: number;
}

// Sums are kept in whole 10^-15 dollars, since 0.3 as a double would be rounded up to a billionth too many.
const FEMTO_PER_USD = 1e15;
const FEMTO_PER_NANO = 1_000_000n;
const MILLION = 1e6;

/** Rounded up once. */
export function costOf(usage: Usage, price: Price, markupPercent = 0): Cost {
  const tokens = usage.billed ?? usage;
  const { inputTokens = 0, outputTokens = 0, cacheReadTokens = 0, cacheWriteTokens = 0 } = tokens;
  const { cacheWrite1hTokens = 0 } = tokens;
  const rates = price.tiers?.findLast(({ aboveInputTokens }) => inputTokens > aboveInputTokens) ?? price;
  const { input, output = input, cacheRead = input, cacheWrite = input, cacheWrite1h = cacheWrite } = rates;
  const prompt =
    femtoUsdFor(inputTokens - cacheReadTokens - cacheWriteTokens, input, MILLION) +
    femtoUsdFor(cacheReadTokens, cacheRead, MILLION) +
    femtoUsdFor(cacheWriteTokens - cacheWrite1hTokens, cacheWrite, MILLION) +
    femtoUsdFor(cacheWrite1hTokens, cacheWrite1h, MILLION) +
    femtoUsdFor(usage.seconds, price.perSecond) +
    femtoUsdFor(usage.characters, price.perCharacter);
  const answer = femtoUsdFor(outputTokens, output, MILLION) + femtoUsdFor(usage.images, price.perImage);
  return {
    nanoUsd: toNanoUsd(prompt + answer, markupPercent),
    inputNanoUsd: toNanoUsd(prompt, markupPercent),
  };
}

function femtoUsdFor(count = 0, usd = 0, per = 1): bigint {
  if (count <= 0 || usd === 0) return 0n;
  return BigInt(Math.ceil(Math.min(count, Number.MAX_SAFE_INTEGER))) * whole(usd * (FEMTO_PER_USD / per));
}

/** A double holds 15 digits of the decimal that was written. Further ones are noise. */
const whole = (value: number): bigint =>
  BigInt(Math.round(value < 1e14 ? value : Number(value.toPrecision(15))));

const HUNDRED_PERCENT = whole(100 * MILLION);
const DIVISOR = HUNDRED_PERCENT * FEMTO_PER_NANO;

function toNanoUsd(femtoUsd: bigint, markupPercent: number): number {
  const marked = femtoUsd * (HUNDRED_PERCENT + whole(markupPercent * MILLION));
  return Math.min(Number((marked + DIVISOR - 1n) / DIVISOR), Number.MAX_SAFE_INTEGER);
}

/** A plain decimal, never in exponent form. */
export function formatUsd(nanoUsd: number): string {
  const fraction = String(nanoUsd % 1e9)
    .padStart(9, "0")
    .replace(/0+$/, "");
  return `${Math.floor(nanoUsd / 1e9)}${fraction && "."}${fraction}`;
}
