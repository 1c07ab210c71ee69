import type { ModelInfo, ModelPrice } from "@pydantic/genai-prices";
import type { Rates } from "../../../../crds/src/fields/model-facts.ts";
import type { Price } from "../../../../crds/src/snapshot/provider.ts";

type Rate = ModelPrice[string];

const rateAbove = (rate: Rate, tokens: number): number | undefined =>
  typeof rate === "object" ? (rate.tiers.findLast(({ start }) => start <= tokens)?.price ?? rate.base) : rate;

const ratesAbove = (prices: ModelPrice, tokens: number): Rates => ({
  input: rateAbove(prices.input_mtok, tokens) ?? 0,
  output: rateAbove(prices.output_mtok, tokens),
  cacheRead: rateAbove(prices.cache_read_mtok, tokens),
  cacheWrite: rateAbove(prices.cache_write_mtok, tokens),
  cacheWrite1h: rateAbove(prices.cache_write_1h_mtok, tokens),
});

/** Nothing for a model that is sold by another unit than the token. `today` is written 2027-06-30. */
export function tokenPrice({ prices }: ModelInfo, today: string): Price | undefined {
  const current = inForce(prices, today);
  const rates = Object.values(current);
  // The list gives a free model no rates at all.
  if (rates.length > 0 && current.input_mtok === undefined) return undefined;
  const starts = rates.flatMap((rate) =>
    typeof rate === "object" ? rate.tiers.map(({ start }) => start) : [],
  );
  const tiers = [...new Set(starts)]
    .sort((a, b) => a - b)
    .map((start) => ({ ...ratesAbove(current, start), aboveInputTokens: start }));
  return { ...ratesAbove(current, 0), tiers: tiers.length > 0 ? tiers : undefined };
}

/** Where the price depends on the hour, the dearest, so that spend is never understated. */
function inForce(prices: ModelInfo["prices"], today: string): ModelPrice {
  if (!Array.isArray(prices)) return prices;
  const begun = prices.filter(
    ({ constraint }) => constraint?.type !== "start_date" || constraint.start_date <= today,
  );
  const latest = begun.findLastIndex(({ constraint }) => constraint?.type !== "time_of_date");
  return begun
    .slice(Math.max(latest, 0))
    .map((conditional) => conditional.prices)
    .reduce((a, b) => (ratesAbove(b, 0).input > ratesAbove(a, 0).input ? b : a));
}
