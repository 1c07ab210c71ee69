import { priceAt } from "../pricing/schedule.ts";
import type { Target } from "./target.ts";

/**
 * One figure by which targets rank, with the discount and markup. Among them, the unit is the same.
 * `inputShare` is how many input tokens count against one of output.
 */
export function comparablePrice(
  { prices, provider }: Target,
  atMs: number,
  inputShare = 1,
): number | undefined {
  const price = priceAt(prices, atMs)?.price;
  if (!price) return undefined;
  const { input, output = 0, perImage, perSecond, perCharacter, perQuery } = price;
  const { discountPercent = 0, markupPercent = 0 } = provider.spec;
  const listed = inputShare * input + output + (perImage ?? perSecond ?? perCharacter ?? perQuery ?? 0);
  return listed * (1 - discountPercent / 100) * (1 + markupPercent / 100);
}
