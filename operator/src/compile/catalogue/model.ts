import { isDeepStrictEqual } from "node:util";
import type { ProviderTypeName } from "../../../../crds/src/provider-types.ts";
import type { CatalogueModel } from "../../../../crds/src/snapshot/provider.ts";
import type { PriceSchedule } from "../../../../gateway/src/pricing/schedule.ts";
import { withPublishedRates } from "./published-rates.ts";
import { toStored } from "./stored-prices.ts";

/** A model with a list's prices, and the rates that the list lacks. */
export function pricedModel(type: ProviderTypeName, name: string, listed: PriceSchedule): CatalogueModel {
  const schedule = listed
    .map(({ fromMs, price }) => ({ fromMs, price: withPublishedRates(type, name, price) }))
    .filter(({ price }, index, all) => !isDeepStrictEqual(price, all[index - 1]?.price));
  const stored = toStored(schedule);
  const capabilities = stored.price?.cacheWrite === undefined ? undefined : { promptCaching: true };
  return { name, ...stored, capabilities };
}
