import type { Price } from "../../../crds/src/snapshot/provider.ts";
import type { Usage } from "../dialects/neutral/usage.ts";
import type { Target } from "../routing/target.ts";

/** What is charged where no price is known, so that nothing looks free. */
const UNKNOWN_PRICE = { input: 1, output: 3, perImage: 0.04, perSecond: 0.0001, perCharacter: 0.000015 };

export interface Tariff {
  price: Price;
  /** The model has no rate for what was used, and `price` is the default. */
  isUnpriced: boolean;
}

const sellsTokens = ({ input, output, tiers }: Price): boolean =>
  input > 0 || !!output || tiers !== undefined;

export const sellsUnitsAlone = (price: Price): boolean =>
  (price.perImage ?? price.perSecond ?? price.perCharacter) !== undefined && !sellsTokens(price);

/** The rate for what an answer counts besides tokens. */
export function unitRateOf({ images, seconds, characters }: Usage) {
  if (images !== undefined) return "perImage";
  if (seconds !== undefined) return "perSecond";
  return characters === undefined ? undefined : "perCharacter";
}

export function tariffFor({ price, provider }: Target, usage: Usage): Tariff {
  if (price && covers(price, usage)) return { price, isUnpriced: false };
  const { defaultPrice } = provider.spec;
  if (defaultPrice && covers(defaultPrice, usage)) return { price: defaultPrice, isUnpriced: true };
  const rate = unitRateOf(usage);
  return { price: rate ? { input: 0, [rate]: UNKNOWN_PRICE[rate] } : UNKNOWN_PRICE, isUnpriced: true };
}

function covers(price: Price, usage: Usage): boolean {
  const rate = unitRateOf(usage);
  if (rate && price[rate] !== undefined) return true;
  if (sellsUnitsAlone(price)) return false;
  const isFree = !sellsTokens(price);
  return isFree || !rate || !!usage.inputTokens || !!usage.outputTokens;
}

/** One figure by which a route's targets rank, with the markup. Among them, the unit is the same. */
export function comparablePrice({ price, provider }: Target): number | undefined {
  if (!price) return undefined;
  const { input, output = 0, perImage, perSecond, perCharacter } = price;
  return (
    (input + output + (perImage ?? perSecond ?? perCharacter ?? 0)) *
    (1 + (provider.spec.markupPercent ?? 0) / 100)
  );
}
