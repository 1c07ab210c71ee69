import type { SnapshotConfig } from "../../../crds/src/snapshot/config.ts";
import { isPattern, matchesPattern } from "../../../gateway/src/routing/patterns.ts";
import type { Scope } from "./config/scope.ts";
import type { Finding, Findings } from "./findings.ts";
import type { CompiledProvider } from "./provider.ts";

/** Other namespaces choose these names, and must not be able to flood a Provider's status. */
const MAX_NAMED = 5;

function unpriced({ entry, offer, prices }: CompiledProvider, model: string): Finding | undefined {
  const latest = prices.scheduleOf(model, offer.declared.find(model)).at(-1);
  if (latest && !latest.isUnpriced) return undefined;
  return {
    reason: "ModelUnpriced",
    message: `No price is known for model "${model}" of Provider ${entry.id}. In that Provider's spec.models, give it a price, or a baseModel that the catalogue knows. spec.prices sets a price and leaves the list of models alone.`,
  };
}

/** For a name that a config asks of the provider. A declared model's missing price is the Provider's to report. */
export function warnIfUnpriced(provider: CompiledProvider, model: string, findings: Findings): void {
  const finding = unpricedUse(provider, model);
  if (finding) findings.warning(finding);
}

const unpricedUse = (provider: CompiledProvider, model: string): Finding | undefined =>
  isPattern(model) || provider.models.has(model) ? undefined : unpriced(provider, model);

export function reportUnpricedModels(provider: CompiledProvider, findings: Findings): void {
  const isListed = (pattern: string) =>
    provider.catalogue.models.some(({ name }) => matchesPattern(pattern, name));
  provider.entry.models.forEach(({ name, hidden }, index) => {
    const finding = hidden || (isPattern(name) && isListed(name)) ? undefined : unpriced(provider, name);
    if (finding) findings.at("models", index).warning(finding);
  });
}

/** Tells each Provider of the unpriced models that configs ask of it, since its owner alone can price them. */
export function reportUnpricedUse(configs: { entry: SnapshotConfig }[], scope: Scope): void {
  const used = new Map<string, Set<string>>();
  const note = (id: string, model: string) => used.set(id, (used.get(id) ?? new Set<string>()).add(model));
  for (const { entry } of configs) {
    for (const { provider, models = [] } of entry.providers)
      for (const model of models) note(provider, model);
    for (const { name, targets = [] } of entry.models)
      for (const { provider, model = name } of targets) note(provider, model);
  }
  for (const [id, models] of used) {
    const provider = scope.providers.get(id);
    const found = [...models].sort().flatMap((model) => (provider && unpricedUse(provider, model)) ?? []);
    for (const finding of found.slice(0, MAX_NAMED))
      scope.providerSubjects.get(id)?.findings.warning(finding);
  }
}
