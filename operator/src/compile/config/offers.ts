import { isPattern, matchesAny } from "../../../../crds/src/wildcard.ts";
import { catalogueOf } from "../catalogue/catalogue.ts";
import type { Listing } from "./listings.ts";

/** The models of a listing that can be named. A pattern may let through others that nobody has listed. */
export function offeredModels({ entry, provider }: Listing): string[] {
  const known =
    provider.models.size > 0
      ? [...provider.models.keys()]
      : catalogueOf(provider.entry.type).models.map(({ name }) => name);
  if (!entry.models) return known;
  const named = entry.models.flatMap((name) =>
    isPattern(name) ? known.filter((model) => matchesAny([name], model)) : name,
  );
  return [...new Set(named)];
}

/** Errs towards yes: it decides whether to report a name as unknown. */
export function mayOffer({ entry, provider }: Listing, name: string): boolean {
  const prefix = `${entry.name}/`;
  return [name, ...(name.startsWith(prefix) ? [name.slice(prefix.length)] : [])].some((model) => {
    if (entry.models) return matchesAny(entry.models, model);
    if (provider.models.size > 0) return provider.models.has(model);
    const catalogue = catalogueOf(provider.entry.type);
    return model !== name || catalogue.models.length === 0 || catalogue.find(model) !== undefined;
  });
}
