import { findProvider, type ModelInfo } from "@pydantic/genai-prices";
import type { ProviderTypeName } from "../../../../crds/src/provider-types.ts";
import type { CatalogueModel } from "../../../../crds/src/snapshot/provider.ts";
import { Catalogue } from "../../../../gateway/src/config/catalogue.ts";
import { addAbilities, type Described, describedModels, isSameModel, mayDeny } from "./abilities.ts";
import { classify } from "./classes.ts";
import { toRegex } from "./match.ts";
import { listPrices } from "./price.ts";
import { publishedModels, withPublishedRates } from "./published-rates.ts";
import { addRecentAbilities } from "./recent-models.ts";
import { MAKERS, SOURCES, type Source } from "./sources.ts";
import { toStored } from "./stored-prices.ts";
import { markUnlisted } from "./unlisted.ts";

const catalogues = new Map<ProviderTypeName, Catalogue>();

export function catalogueOf(type: ProviderTypeName): Catalogue {
  const catalogue = catalogues.get(type) ?? build(type, SOURCES[type] ?? { prices: [], abilities: [] });
  catalogues.set(type, catalogue);
  return catalogue;
}

/** The catalogue that knows a `baseModel`, or else its family: the provider's own, or a maker's. */
export function catalogueForBase(type: ProviderTypeName, name: string): Catalogue {
  const first = (test: (catalogue: Catalogue) => unknown) =>
    [type, ...MAKERS].find((candidate) => test(catalogueOf(candidate)));
  return catalogueOf(first((each) => each.find(name)) ?? first((each) => each.pricesOf(name).length) ?? type);
}

function build(type: ProviderTypeName, source: Source): Catalogue {
  const byName = new Map<string, CatalogueModel>();
  for (const info of source.prices.flatMap((providerId) => findProvider({ providerId })?.models ?? [])) {
    const model = fromPriceList(type, info);
    if (!source.except?.test(model.name) && !byName.has(model.name)) byName.set(model.name, model);
  }
  for (const { name, price } of publishedModels(type))
    if (!byName.has(name)) byName.set(name, { name, price: withPublishedRates(type, name, price) });
  const models = [...byName.values()];
  const catalogue = new Catalogue(models);
  const find = (name: string) => catalogue.find(name);

  const descriptions = new Map<CatalogueModel, Described>();
  for (const described of source.abilities.flatMap(describedModels)) {
    const model = find(described.id);
    if (!model) continue;
    const before = descriptions.get(model);
    const isCloser = !before || (isSameModel(described, model) && !isSameModel(before, model));
    if (isCloser) descriptions.set(model, described);
  }
  for (const model of models) {
    const described = descriptions.get(model);
    if (described) addAbilities(model, described, { mayDeny: mayDeny(described, model) });
    else addRecentAbilities(model);
  }
  for (const model of models) dropOutgrownWindow(model);
  for (const model of models) classify(model);
  markUnlisted(models, find);
  return catalogue;
}

function fromPriceList(type: ProviderTypeName, info: ModelInfo): CatalogueModel {
  const { price, priceSchedule } = toStored(
    listPrices(info).map(({ fromMs, price }) => ({
      fromMs,
      price: withPublishedRates(type, info.id, price),
    })),
  );
  return {
    // "regional." is the list's own prefix, which Bedrock does not know.
    name: info.id.replace(/^regional\./, ""),
    match: toRegex(info.match),
    price,
    priceSchedule,
    capabilities: price?.cacheWrite === undefined ? undefined : { promptCaching: true },
    contextWindow: info.context_window,
  };
}

/** A price for prompts beyond the window shows that the model takes them. */
function dropOutgrownWindow(model: CatalogueModel): void {
  const window = model.contextWindow ?? Number.POSITIVE_INFINITY;
  if (model.price?.tiers?.some((tier) => tier.aboveInputTokens >= window)) model.contextWindow = undefined;
}
