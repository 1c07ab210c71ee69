import type { PriceSpec } from "../../../crds/src/fields/price.ts";
import type { ProviderSpec } from "../../../crds/src/provider.ts";
import type { Price, Pricing } from "../../../crds/src/snapshot/provider.ts";
import { isSelfHosted } from "./type-facts.ts";

/** `listPrice` gives the output rate where only the input's is declared. */
export function compilePrice({ tiers, ...declared }: PriceSpec, listPrice?: Price): Price {
  const { input, output = listPrice?.output, cacheRead, cacheWrite, cacheWrite1h } = declared;
  if (input === undefined) return { ...declared, input: 0 };
  const rates = { input, output, cacheRead, cacheWrite, cacheWrite1h };
  return {
    ...declared,
    ...rates,
    tiers: tiers
      ?.map((tier) => ({ ...rates, ...tier }))
      .sort((a, b) => a.aboveInputTokens - b.aboveInputTokens),
  };
}

export function compilePricing({
  type,
  defaultPrice,
  discountPercent,
  markupPercent,
}: ProviderSpec): Pricing {
  const price = defaultPrice && compilePrice(defaultPrice);
  if (!isSelfHosted(type)) return { defaultPrice: price, discountPercent, markupPercent };
  return { flatPrice: price ?? { input: 0, output: 0 }, defaultPrice: price, discountPercent, markupPercent };
}
