import fc from "fast-check";
import { expect, test } from "vitest";
import { priceLine } from "./line-item.ts";
import { quantitiesOf } from "./units.ts";

const costOf = (usage, price, markupPercent, discountPercent) =>
  priceLine({ model: "m", quantities: quantitiesOf(usage) }, { price }, { markupPercent, discountPercent });

test.each([
  { rule: "0.3 is exact", usage: { inputTokens: 10 }, price: { input: 0.3 }, want: 3000 },
  {
    rule: "a part of a billionth rounds up, once",
    usage: { inputTokens: 1, outputTokens: 1 },
    price: { input: 0.0001 },
    want: 1,
  },
  { rule: "a dear image is exact", usage: { images: 3 }, price: { input: 0, perImage: 12.3 }, want: 36.9e9 },
  {
    rule: "a markup comes before the rounding",
    usage: { inputTokens: 10 },
    price: { input: 0.00005 },
    markup: 100,
    want: 1,
  },
  {
    rule: "an absurd count stays a safe integer",
    usage: { outputTokens: 9e15 },
    price: { input: 600 },
    want: Number.MAX_SAFE_INTEGER,
  },
])("$rule", ({ usage, price, markup, want }) => {
  expect(costOf(usage, price, markup).nanoUsd).toBe(want);
});

test("any price of six decimals, with any markup of two, gives the cost that integers give", () => {
  const [count, microUsd, basisPoints] = [fc.nat(1e7), fc.nat(1e9), fc.nat(1e5)];
  fc.assert(
    fc.property(count, microUsd, basisPoints, (inputTokens, rate, markup) => {
      const exact = BigInt(inputTokens) * BigInt(rate) * BigInt(10_000 + markup);
      const { nanoUsd } = costOf({ inputTokens }, { input: rate / 1e6 }, markup / 100);
      return BigInt(nanoUsd) === (exact + 9_999_999n) / 10_000_000n;
    }),
    { seed: 1, numRuns: 5000 },
  );
});
