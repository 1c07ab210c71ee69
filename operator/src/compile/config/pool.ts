import type { PoolSpec } from "../../../../crds/src/routing-config.ts";
import { resolveReference } from "../names.ts";
import type { CompiledProvider } from "../provider.ts";
import type { Place } from "../secret-values.ts";
import type { Listing } from "./listings.ts";
import { offeredModels } from "./offers.ts";

export interface PoolMember {
  listing: Listing;
  model: string;
  priority: number;
}

/** Each preferred provider is a priority of its own, and the others share the last. */
export function selectPool(
  pool: PoolSpec,
  listings: Listing[],
  { namespace, findings }: Place,
): PoolMember[] {
  const idsIn = (field: "preferProviders" | "excludeProviders") =>
    (pool[field] ?? []).map((reference, index) => {
      const id = resolveReference(reference, namespace);
      if (!listings.some(({ entry }) => entry.provider === id)) {
        const message = `Provider ${id} is not among the config's working providers. List it, or correct the name.`;
        findings.at(field, index).warning({ reason: "ProviderNotListed", message });
      }
      return id;
    });
  const preferred = idsIn("preferProviders");
  const excluded = idsIn("excludeProviders");

  const members = listings
    .filter(({ entry }) => !excluded.includes(entry.provider))
    .flatMap((listing) => {
      const rank = preferred.indexOf(listing.entry.provider);
      return offeredModels(listing)
        .filter((model) => belongs(pool, listing.provider, model))
        .map((model) => ({ listing, model, priority: rank < 0 ? preferred.length : rank }));
    });
  if (members.length === 0 && !listings.some(({ provider }) => provider.hasUnknownModels)) {
    findings.problem({
      reason: "EmptyPool",
      message:
        "No model of the listed providers fits this pool. List a provider in spec.providers, and declare capabilities, categories or tags on its models.",
    });
  }
  return members.sort((a, b) => a.priority - b.priority);
}

function belongs(
  { capabilities = [], categories = [], tags = [] }: PoolSpec,
  provider: CompiledProvider,
  model: string,
) {
  const declared = provider.models.get(model);
  const facts = declared?.entry ?? provider.catalogue.find(model);
  return (
    capabilities.every((capability) => facts?.capabilities?.[capability]) &&
    (categories.length === 0 || categories.some((category) => facts?.categories?.includes(category))) &&
    tags.every((tag) => declared?.tags.includes(tag))
  );
}
