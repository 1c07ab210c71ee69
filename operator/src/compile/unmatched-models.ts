import { isPattern } from "../../../gateway/src/routing/patterns.ts";
import type { CompiledConfig } from "./config/config.ts";
import type { Scope } from "./config/scope.ts";
import type { FieldPath } from "./field-path.ts";
import type { Findings } from "./findings.ts";
import { modelsOfConfig, modelsOfProvider, overlap, spellingsOf, targetsOf } from "./known-models.ts";
import { resolveReference } from "./names.ts";
import type { CompiledProvider } from "./provider.ts";
import type { Subject } from "./subject.ts";

type Rules = { models?: string[] }[] | undefined;
type Holder = { limits?: Rules; guardrails?: Rules; retrievers?: Rules };
type Pattern = { pattern: string; path: FieldPath };

/** Warns of each limit, price, guardrail and retriever whose `models` has a name that no request can have. */
export function reportUnmatchedModels(
  configs: Map<string, CompiledConfig>,
  keys: Map<string, Subject<"GatewayKey">>,
  { providers, providerSubjects, configSubjects }: Scope,
): void {
  const entries = [...configs.values()].map(({ entry }) => entry);
  const remembered = new Map<string, string[]>();
  function modelsOf(id: string): string[] {
    const entry = configs.get(id)?.entry;
    const names = remembered.get(id) ?? (entry ? [...new Set(modelsOfConfig(entry, providers))] : []);
    remembered.set(id, names);
    return names;
  }

  for (const [id, provider] of providers) {
    const { spec, findings } = providerSubjects.get(id) ?? {};
    if (!spec || !findings) continue;
    report(patternsIn(spec), findings, () => [
      ...modelsOfProvider(provider).flatMap((model) => spellingsOf(provider, model)),
      ...entries
        .flatMap((entry) => targetsOf(entry, providers))
        .flatMap((target) => (target.id === id ? target.names : [])),
    ]);
    const prices = patternsOf(spec.prices, ["prices"]);
    report(prices, findings, () =>
      pricedNames(
        provider,
        prices,
        entries.flatMap((entry) => targetsOf(entry, providers)),
      ),
    );
  }
  for (const { id, spec, findings } of configSubjects.values()) {
    if (!spec) continue;
    const ofModels = (spec.models ?? []).flatMap((model, index) => patternsIn(model, ["models", index]));
    // A parent's rule may be meant for what its children bring.
    report([...patternsIn(spec), ...ofModels], findings, () =>
      entries
        .filter(({ chain }) => chain.some((link) => link.id === id))
        .flatMap((each) => modelsOf(each.id)),
    );
  }
  for (const { namespace, spec, findings } of keys.values()) {
    if (!spec || findings.problems.length > 0) continue;
    report(patternsIn(spec), findings, () => [
      ...Object.keys(spec.aliases ?? {}),
      ...modelsOf(resolveReference(spec.routingConfig, namespace)),
    ]);
  }
}

const patternsIn = (holder: Holder, path: FieldPath = []): Pattern[] =>
  (["limits", "guardrails", "retrievers"] as const).flatMap((field) =>
    patternsOf(holder[field], [...path, field]),
  );

const patternsOf = (rules: Rules = [], path: FieldPath = []): Pattern[] =>
  rules.flatMap(({ models = [] }, rule) =>
    models.map((pattern, index) => ({ pattern, path: [...path, rule, "models", index] })),
  );

/** A price knows a model by the provider's own names alone. A dated name is offered with its model. */
function pricedNames(provider: CompiledProvider, patterns: Pattern[], targets: ReturnType<typeof targetsOf>) {
  const { entry, offer, prices } = provider;
  const models = new Set([
    ...modelsOfProvider(provider),
    ...provider.models.keys(),
    ...patterns.flatMap(({ pattern }) => (!isPattern(pattern) && offer.find(pattern) ? pattern : [])),
    ...targets.flatMap((target) => (target.id === entry.id ? target.models : [])),
  ]);
  return [...models].flatMap((model) => prices.namesOf(model, offer.declared.find(model)));
}

/** The message suggests no name, since some are other namespaces'. */
function report(patterns: Pattern[], findings: Findings, knownNames: () => string[]): void {
  const known = patterns.length > 0 ? knownNames() : [];
  for (const { pattern, path } of known.length > 0 ? patterns : []) {
    if (known.some((name) => overlap(pattern, name))) continue;
    const hint = isPattern(pattern) ? "" : " End it with * to cover longer names.";
    const message = `"${pattern}" matches no model that is known here, so it covers nothing yet. Check its spelling and case.${hint}`;
    findings.at(...path).warning({ reason: "NoModelMatches", message });
  }
}
