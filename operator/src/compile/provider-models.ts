import type { ProviderSpec } from "../../../crds/src/provider.ts";
import type { ProviderTypeName } from "../../../crds/src/provider-types.ts";
import type { DeclaredModel, Price } from "../../../crds/src/snapshot/provider.ts";
import { catalogueOf, findBaseModel } from "./catalogue/catalogue.ts";
import type { Finding, Findings } from "./findings.ts";
import { compilePrice } from "./prices.ts";
import { mergeTuning, tuningFault } from "./tuning.ts";

type ModelSpec = NonNullable<ProviderSpec["models"]>[number];

/** A declared model, with what pools select it by. */
export interface ProviderModel {
  entry: DeclaredModel;
  tags: string[];
}

export const unpriced = (providerId: string, model: string): Finding => ({
  reason: "ModelUnpriced",
  message: `No price is known for model "${model}" of Provider ${providerId}. In that Provider's spec.models, give it a price, or a baseModel that the catalogue knows.`,
});

export function compileModel(
  spec: ModelSpec,
  provider: { id: string; type: ProviderTypeName; flatPrice?: Price },
  findings: Findings,
): ProviderModel {
  const { name, baseModel, hidden, tags = [] } = spec;
  const known = baseModel ? findBaseModel(provider.type, baseModel) : catalogueOf(provider.type).find(name);
  const listPrice = provider.flatPrice ?? known?.price;
  const price = spec.price ? compilePrice(spec.price, listPrice) : listPrice;
  if (!price && !hidden) findings.warning(unpriced(provider.id, name));

  const tuning = mergeTuning(spec);
  const fault = tuningFault(tuning);
  if (fault) findings.at("extraBody").problem(fault);

  const entry = {
    name,
    baseModel,
    price,
    priceSchedule: spec.price || provider.flatPrice ? undefined : known?.priceSchedule,
    capabilities: (known?.capabilities || spec.capabilities) && {
      ...known?.capabilities,
      ...spec.capabilities,
    },
    contextWindow: spec.contextWindow ?? known?.contextWindow,
    maxOutputTokens: spec.maxOutputTokens ?? known?.maxOutputTokens,
    tier: spec.tier ?? known?.tier,
    categories: spec.categories ?? known?.categories,
    scores: spec.scores,
    hidden,
    tuning,
  };
  return { entry, tags };
}
