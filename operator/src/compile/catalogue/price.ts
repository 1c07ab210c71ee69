import type { ModelInfo, ModelPrice } from "@pydantic/genai-prices";
import type { Rates, UnitRates } from "../../../../crds/src/fields/price.ts";
import type { Price } from "../../../../crds/src/snapshot/provider.ts";

type Rate = ModelPrice[string];

const rateAbove = (rate: Rate, tokens: number): number | undefined =>
  typeof rate === "object" ? (rate.tiers.findLast(({ start }) => start <= tokens)?.price ?? rate.base) : rate;

const ratesAbove = (prices: ModelPrice, tokens: number): Rates => ({
  input: rateAbove(prices.input_mtok, tokens) ?? 0,
  // Usage does not tell an image's tokens from text's, and an image model writes little text.
  output: rateAbove(prices.output_image_mtok ?? prices.output_mtok, tokens),
  cacheRead: rateAbove(prices.cache_read_mtok, tokens),
  cacheWrite: rateAbove(prices.cache_write_mtok, tokens),
  cacheWrite1h: rateAbove(prices.cache_write_1h_mtok, tokens),
});

/** Cut off at the precision of the gateway's sums, so that a whole hour is not rounded up past its price. */
const divided = (rate: number | undefined, by: number): number | undefined =>
  rate && Math.floor((Math.round(rate * 1e9) * 1e6) / by) / 1e15;

function unitPrice(prices: ModelPrice): Price | undefined {
  const rates: UnitRates = {
    perSecond: divided(rateAbove(prices.input_audio_hours ?? prices.audio_hours, 0), 3600),
    perCharacter: divided(rateAbove(prices.input_mchars, 0), 1e6),
  };
  return (rates.perSecond ?? rates.perCharacter) === undefined ? undefined : { input: 0, ...rates };
}

/** Nothing for a model that is sold by a unit that the gateway does not count. `today` is written 2027-06-30. */
export function listPrice({ prices }: ModelInfo, today: string): Price | undefined {
  const current = inForce(prices, today);
  const rates = Object.values(current);
  // The list gives a free model no rates at all.
  if (rates.length > 0 && current.input_mtok === undefined) return unitPrice(current);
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
