import type { SnapshotConfig } from "../../../crds/src/snapshot/config.ts";
import type { Scope } from "./config/scope.ts";
import { isUnpriced } from "./config/targets.ts";
import { unpriced } from "./provider-models.ts";

/** Other namespaces choose these names, and must not be able to flood a Provider's status. */
const MAX_NAMED = 5;

/** Tells each Provider of the unpriced models that configs ask of it, since its owner alone can price them. */
export function reportUnpricedUse(configs: { entry: SnapshotConfig }[], scope: Scope): void {
  const used = new Map<string, Set<string>>();
  const note = (id: string, model: string): void => {
    const provider = scope.providers.get(id);
    if (provider && isUnpriced(provider, model)) used.set(id, (used.get(id) ?? new Set<string>()).add(model));
  };
  for (const { entry } of configs) {
    for (const { provider, models = [] } of entry.providers)
      for (const model of models) note(provider, model);
    for (const { name, targets = [] } of entry.models)
      for (const { provider, model = name } of targets) note(provider, model);
  }
  for (const [id, models] of used) {
    const findings = scope.providerSubjects.get(id)?.findings;
    for (const model of [...models].sort().slice(0, MAX_NAMED)) findings?.warning(unpriced(id, model));
  }
}
