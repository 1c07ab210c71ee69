import type { Price } from "../../../crds/src/snapshot/provider.ts";
import { addUsage } from "../dialects/neutral/counts.ts";
import type { Iteration, Usage } from "../dialects/neutral/usage.ts";
import type { Cost } from "../pricing/cost.ts";
import { type LineItem, priceLine } from "../pricing/line-item.ts";
import { priceAt } from "../pricing/schedule.ts";
import { STANDARD_TIER, sellsUnitsAlone } from "../pricing/tariff.ts";
import { quantitiesOf } from "../pricing/units.ts";
import type { Target } from "../routing/target.ts";
import { AUDIO_TOKENS_PER_SECOND, BYTES_PER_TOKEN } from "./estimate.ts";

/** What one attempt used, and its price. */
export interface Charge extends Cost {
  target: Target;
  /** Its tokens are those of all iterations. */
  usage: Usage;
  /** One for each iteration. */
  lines: LineItem[];
  /** The provider did not report all of the usage. */
  isEstimated: boolean;
  /** What has no known price, and is charged a default. */
  unpriced: string | undefined;
}

/** What stands in for counts that the provider left out. Absent: the call has no such tokens. */
export type Estimate = Pick<Usage, "inputTokens" | "outputTokens">;

/** At the prices of `atMs`. */
export function chargeFor(target: Target, atMs: number, reported: Usage, estimate: Estimate = {}): Charge {
  const isInUnits = (reported.images ?? reported.seconds ?? reported.characters) !== undefined;
  const usage = isInUnits ? reported : completed(reported, estimate, priceAt(target.prices, atMs)?.price);
  const lines = partsOf(usage).map((part) => lineFor(target, atMs, part));
  return {
    target,
    usage: usage.iterations ? partsOf(usage).reduce(addUsage) : usage,
    lines,
    nanoUsd: totalOf(lines, (line) => line.nanoUsd),
    baseNanoUsd: totalOf(lines, (line) => line.baseNanoUsd),
    inputNanoUsd: totalOf(lines, (line) => line.inputNanoUsd),
    isEstimated: usage !== reported,
    unpriced: lines.find((line) => line.unpriced)?.unpriced,
  };
}

/** The fees of tools go with the first iteration. A stated cost is that of the whole call. */
function partsOf(usage: Usage): Iteration[] {
  const { iterations, serviceTier, isRegional, webSearches, fileSearches, containers } = usage;
  if (!iterations?.length || usage.statedUsd !== undefined) return [usage];
  const fees = { webSearches, fileSearches, containers };
  return iterations.map((each, index) => ({ serviceTier, isRegional, ...(index === 0 && fees), ...each }));
}

function lineFor(target: Target, atMs: number, part: Iteration): LineItem {
  const { provider } = target;
  const { model = target.model, serviceTier, statedUsd } = part;
  const line = {
    model,
    quantities: quantitiesOf(part),
    serviceTier: serviceTier === STANDARD_TIER ? undefined : serviceTier,
    regional: part.isRegional || provider.type.isRegional?.(provider.spec) || undefined,
    statedUsd,
  };
  const price = model === target.model ? priceAt(target.prices, atMs) : provider.priceOf(model, atMs);
  return priceLine(line, price, provider.spec);
}

function completed(reported: Usage, estimate: Estimate, price: Price | undefined): Usage {
  if (price && reported.inputTokens === undefined && sellsUnitsAlone(price))
    return inUnits(estimate.inputTokens ?? 0, price);
  const { inputTokens = estimate.inputTokens, outputTokens = estimate.outputTokens } = reported;
  const isWhole = inputTokens === reported.inputTokens && outputTokens === reported.outputTokens;
  return isWhole ? reported : { ...reported, inputTokens, outputTokens };
}

function inUnits(tokens: number, { perImage, perSecond, perQuery }: Price): Usage {
  if (perImage !== undefined) return { images: 1 };
  if (perQuery !== undefined) return { queries: 1 };
  if (perSecond !== undefined) return { seconds: Math.ceil(tokens / AUDIO_TOKENS_PER_SECOND) };
  return { characters: tokens * BYTES_PER_TOKEN };
}

export const totalOf = <T>(items: readonly T[], amount: (item: T) => number | undefined): number =>
  items.reduce((sum, item) => sum + (amount(item) ?? 0), 0);
