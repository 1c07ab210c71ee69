import type { Price } from "../../../crds/src/snapshot/provider.ts";
import type { Usage } from "../dialects/neutral/usage.ts";
import type { Target } from "../routing/target.ts";
import { type Cost, costOf } from "./cost.ts";
import { AUDIO_TOKENS_PER_SECOND, BYTES_PER_TOKEN } from "./estimate.ts";
import { sellsUnitsAlone, tariffFor, unitRateOf } from "./tariff.ts";

/** What one attempt used, and its price. */
export interface Charge extends Cost {
  target: Target;
  usage: Usage;
  /** The provider did not report all of the usage. */
  isEstimated: boolean;
  /** No price is known for it, and it is charged the default. */
  isUnpriced: boolean;
}

/** What stands in for counts that the provider left out. Absent: the call has no such tokens. */
export type Estimate = Pick<Usage, "inputTokens" | "outputTokens">;

export function chargeFor(target: Target, reported: Usage, estimate: Estimate = {}): Charge {
  const usage = unitRateOf(reported) ? reported : completed(reported, estimate, target.price);
  const { price, isUnpriced } = tariffFor(target, usage);
  const { nanoUsd, inputNanoUsd } = costOf(usage, price, target.provider.spec.markupPercent);
  return { target, usage, nanoUsd, inputNanoUsd, isEstimated: usage !== reported, isUnpriced };
}

function completed(reported: Usage, estimate: Estimate, price: Price | undefined): Usage {
  if (price && reported.inputTokens === undefined && sellsUnitsAlone(price))
    return inUnits(estimate.inputTokens ?? 0, price);
  const { inputTokens = estimate.inputTokens, outputTokens = estimate.outputTokens } = reported;
  const isWhole = inputTokens === reported.inputTokens && outputTokens === reported.outputTokens;
  return isWhole ? reported : { ...reported, inputTokens, outputTokens };
}

function inUnits(tokens: number, { perImage, perSecond }: Price): Usage {
  if (perImage !== undefined) return { images: 1 };
  if (perSecond !== undefined) return { seconds: Math.ceil(tokens / AUDIO_TOKENS_PER_SECOND) };
  return { characters: tokens * BYTES_PER_TOKEN };
}

export const totalOf = (charges: readonly Charge[], amount: (charge: Charge) => number | undefined): number =>
  charges.reduce((sum, charge) => sum + (amount(charge) ?? 0), 0);
