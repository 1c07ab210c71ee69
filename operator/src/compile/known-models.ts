import type { SnapshotConfig } from "../../../crds/src/snapshot/config.ts";
import { isPattern, matchesPattern } from "../../../gateway/src/routing/patterns.ts";
import type { CompiledProvider } from "./provider.ts";

// The names, and patterns for names, by which a rule's `models` can know what is served.

type Providers = Map<string, CompiledProvider>;

/** Where nothing is known of its models, any name may be one. */
export function modelsOfProvider({ offer, hasUnknownModels }: CompiledProvider): string[] {
  const names = offer.names();
  return hasUnknownModels || names.length === 0 ? ["*"] : names;
}

/** The chief of its `TargetNames`. */
export function spellingsOf(provider: CompiledProvider, model: string, listedAs: string[] = []): string[] {
  const prefixes = [provider.entry.id.slice(provider.namespace.length + 1), ...listedAs];
  return [
    model,
    ...prefixes.map((prefix) => `${prefix}/${model}`),
    provider.offer.declared.find(model)?.baseModel ?? model,
    model.slice(model.lastIndexOf("/") + 1),
  ];
}

/** Each provider's model that a config's targets and listings reach. */
export function targetsOf(config: SnapshotConfig, providers: Providers) {
  const declared = config.models.flatMap(({ name, targets, broken = [] }) =>
    [...targets, ...broken].map(({ provider, model = name }) => ({ id: provider, models: [model] })),
  );
  const listed = config.providers.map(({ provider: id, models = ["*"] }) => {
    const provider = providers.get(id);
    const own = provider ? modelsOfProvider(provider) : [];
    return { id, models: models.flatMap((model) => (model === "*" ? own : model)) };
  });
  return [...declared, ...listed].flatMap(({ id, models }) => {
    const provider = providers.get(id);
    const listedAs = config.providers.flatMap((listing) => (listing.provider === id ? listing.name : []));
    const names = provider ? models.flatMap((model) => spellingsOf(provider, model, listedAs)) : models;
    return { id, models, names };
  });
}

export const modelsOfConfig = (config: SnapshotConfig, providers: Providers): string[] => [
  ...config.models.map(({ name }) => name),
  ...(config.auto ? ["auto"] : []),
  ...targetsOf(config, providers).flatMap(({ names }) => names),
];

/** Whether some name matches both. Two patterns have one if their beginnings and their ends agree. */
export function overlap(first: string, second: string): boolean {
  if (!isPattern(second)) return matchesPattern(first, second);
  if (!isPattern(first)) return matchesPattern(second, first);
  const [a, b] = [endsOf(first), endsOf(second)];
  return (
    (a.head.startsWith(b.head) || b.head.startsWith(a.head)) &&
    (a.tail.endsWith(b.tail) || b.tail.endsWith(a.tail))
  );
}

const endsOf = (pattern: string) => ({
  head: pattern.slice(0, pattern.indexOf("*")),
  tail: pattern.slice(pattern.lastIndexOf("*") + 1),
});
