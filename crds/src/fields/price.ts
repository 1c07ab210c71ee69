import { z } from "zod";
import { uniqueBy, withRules } from "../rule.ts";

const usd = (what: string) => z.number().min(0).max(1e9).describe(`USD per ${what}.`);

export const tokenRates = z.strictObject({
  input: usd("million input tokens"),
  output: usd("million output tokens, reasoning included").optional(),
  cacheRead: usd("million tokens read from the prompt cache. Default: the input price").optional(),
  cacheWrite: usd("million tokens written to the prompt cache. Default: the input price").optional(),
  cacheWrite1h: usd("million tokens written to the one-hour cache. Default: the cacheWrite price").optional(),
  inputAudio: usd("million input tokens of audio. Default: the input price").optional(),
  inputImage: usd("million input tokens of images. Default: the input price").optional(),
  inputVideo: usd("million input tokens of video. Default: the input price").optional(),
  cacheReadAudio: usd("million cached tokens of audio. Default: the cacheRead price").optional(),
  cacheReadImage: usd("million cached tokens of images. Default: the cacheRead price").optional(),
  outputAudio: usd("million output tokens of audio. Default: the output price").optional(),
  outputImage: usd("million output tokens of images. Default: the output price").optional(),
});
export type Rates = z.infer<typeof tokenRates>;

export const unitRates = z.strictObject({
  perImage: usd("image made").optional(),
  perSecond: usd("second of audio transcribed").optional(),
  perCharacter: usd("character spoken").optional(),
  perQuery: usd("search unit of a ranking").optional(),
  perWebSearch: usd("web search that the provider runs").optional(),
  perFileSearch: usd("file search that the provider runs").optional(),
  perContainer: usd("container in which the provider runs code").optional(),
});
export type UnitRates = z.infer<typeof unitRates>;

const priceTier = z.strictObject({
  aboveInputTokens: z
    .int()
    .min(1)
    .describe("A longer prompt, its cached part included, puts the whole request at these rates."),
  ...tokenRates.shape,
});

const UNITS = ["perImage", "perSecond", "perCharacter", "perQuery"] as const;
const BESIDE_INPUT = [...tokenRates.omit({ input: true }).keyof().options, "tiers"] as const;
const hasAny = (fields: readonly string[]) => fields.map((field) => `has(self.${field})`).join(" || ");

export const price = withRules(
  z.strictObject({
    ...tokenRates.shape,
    input: tokenRates.shape.input.optional(),
    tiers: uniqueBy("aboveInputTokens", z.array(priceTier).max(8))
      .optional()
      .describe("Rates for long prompts. A rate that a tier leaves out stays as it is above."),
    ...unitRates.shape,
  }),
  {
    message: "Set input, or else perImage, perSecond, perCharacter or perQuery with no rate for tokens",
    cel: `has(self.input) || ((${hasAny(UNITS)}) && !(${hasAny(BESIDE_INPUT)}))`,
    holds: (value) =>
      value.input !== undefined ||
      (UNITS.some((field) => value[field] !== undefined) &&
        BESIDE_INPUT.every((field) => value[field] === undefined)),
  },
);
export type PriceSpec = z.infer<typeof price>;

export const pricingFields = {
  defaultPrice: price
    .optional()
    .describe(
      "Charged, with a warning, where no price is known. Default: $1 in and $3 out, $0.04 an image, $0.0001 a second, $0.000015 a character. For `ollama` and `vllm`: nothing, and no warning.",
    ),
  discountPercent: z
    .number()
    .min(0)
    .max(100)
    .optional()
    .describe("Taken off every cost of this provider, before the markup."),
  markupPercent: z
    .number()
    .min(0)
    .max(10_000)
    .optional()
    .describe("Added to every cost of this provider, wherever that is shown or counted."),
};
