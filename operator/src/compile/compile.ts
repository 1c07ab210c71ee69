import { createHmac, createSecretKey } from "node:crypto";
import type { Kind } from "../../../crds/src/resource.ts";
import { oldestFirst, refusedOnSight } from "./bounds/admission.ts";
import { Budgets } from "./bounds/budget.ts";
import { boundDestinations } from "./bounds/destinations.ts";
import { settleInheritance } from "./bounds/inheritance.ts";
import { compileConfig } from "./config/config.ts";
import { compileEgress } from "./egress.ts";
import { hashesOf } from "./identity/snapshot-parts.ts";
import { compileKeys } from "./keys.ts";
import { compareText, isSecretOf, keyOf } from "./names.ts";
import { compileProvider } from "./provider.ts";
import { type Subject, subjectsOf } from "./subject.ts";
import type { Compiled, CompileInput, Problem, Resource, Verdict } from "./types.ts";
import { reportUnmatchedModels } from "./unmatched-models.ts";
import { reportUnpricedUse } from "./unpriced.ts";

/** Resources in, snapshot and verdicts out. The same resources, in any order, give the same bytes. */
export function compile(input: CompileInput): Compiled {
  const resources = oldestFirst(input.resources);
  const refused = refusedOnSight(resources, input);
  const refusalOf = (resource: Resource): Problem | undefined =>
    refused.get(resource) ?? input.leftOut?.get(keyOf(resource));
  const providerSubjects = subjectsOf("Provider", resources, refusalOf);
  const configSubjects = subjectsOf("RoutingConfig", resources, refusalOf);
  const keySubjects = subjectsOf("GatewayKey", resources, refusalOf);

  const budgets = new Budgets(input);
  const providers = compileEach(providerSubjects, (subject) =>
    budgets.compile(
      subject,
      (work) => compileProvider(subject, input, work),
      ({ entry, credentials, caBundle }) => ({ entry: [entry, caBundle], secrets: [...credentials] }),
    ),
  );
  const scope = { input, budgets, providerSubjects, providers, configSubjects };
  const configs = compileEach(configSubjects, (subject) =>
    budgets.compile(
      subject,
      (work) => compileConfig(subject, scope, work),
      ({ entry, credentials, privateTexts }) => ({
        entry,
        // Another namespace's parent has paid for its own.
        secrets: [...credentials, ...privateTexts].filter(([id]) => isSecretOf(subject.namespace, id)),
      }),
    ),
  );
  settleInheritance(configs, scope);
  boundDestinations(configs, scope);
  reportUnpricedUse(configs, scope);
  const keysByAge = compileKeys([...keySubjects.values()], configs, scope);
  const keys = compileEach(keySubjects, ({ id }) => keysByAge.get(id));
  reportUnmatchedModels(configs, keySubjects, scope);

  const sign = signer(input.rootKey);
  const catalogues = new Map([...providers.values()].map(({ entry, catalogue }) => [entry.type, catalogue]));
  const tenants = new Set(
    [...configSubjects.values(), ...keySubjects.values()].map(({ namespace }) => namespace),
  );
  const keyless = configs.get(`${input.systemNamespace}/default`)?.entry;

  const routing = {
    providers: [...providers.values()].map(({ entry }) => entry),
    configs: [...configs.values()].map(({ entry }) => entry),
    keys: [...keys.values()].map(({ entry }) => entry),
    keylessConfig: keyless?.anonymous ? keyless.id : undefined,
    egress: compileEgress({ ...input, resources: resources.filter((resource) => !refusalOf(resource)) }),
    clusterIssuer: input.clusterIssuer,
    catalogue: Object.fromEntries(
      [...catalogues].sort(([a], [b]) => (a < b ? -1 : 1)).map(([type, { models }]) => [type, [...models]]),
    ),
  };
  const privateTexts = [...configs.values()].flatMap((config) => [...config.privateTexts]);
  const secrets = {
    credentials: Object.fromEntries(
      [...providers.values(), ...configs.values()].flatMap(({ credentials }) => [...credentials]),
    ),
    ...hashesOf(keys),
    privateTexts: privateTexts.length > 0 ? Object.fromEntries(privateTexts) : undefined,
    caBundles: Object.fromEntries(
      [...providers].flatMap(([id, { caBundle }]) => (caBundle ? [[id, caBundle]] : [])),
    ),
    tenantKeys: Object.fromEntries(
      [...tenants].sort().map((namespace) => [namespace, sign(`tenant:${namespace}`)]),
    ),
  };

  // Keyed, so that a fingerprint gives no way to test guesses at a Secret's value.
  const judge = (subject: Subject<Kind>, accepted: boolean, served: unknown[]): Verdict => {
    const { kind, namespace, name } = subject.resource;
    subject.findings.trim();
    const { problems, warnings } = subject.findings;
    return {
      kind,
      namespace,
      name,
      accepted,
      problems,
      warnings,
      fingerprint: sign(JSON.stringify(served)).slice(0, 16),
    };
  };
  const verdicts = [
    ...byId(providerSubjects).map(([id, subject]) => {
      const { entry, credentials = [], caBundle } = providers.get(id) ?? {};
      const verdict = judge(subject, entry !== undefined, [entry, [...credentials], caBundle]);
      const { priceRefreshProblem } = input;
      return priceRefreshProblem && entry && !entry.flatPrice ? { ...verdict, priceRefreshProblem } : verdict;
    }),
    ...byId(configSubjects).map(([id, subject]) => {
      const { entry, credentials = [], privateTexts = [] } = configs.get(id) ?? {};
      return judge(subject, entry !== undefined, [entry, [...credentials, ...privateTexts]]);
    }),
    ...byId(keySubjects).map(([id, subject]) => {
      const { entry, hash, previous } = keys.get(id) ?? {};
      return judge(subject, entry?.config !== undefined, [entry, hash, previous]);
    }),
  ];
  return { snapshot: { routing, secrets }, verdicts };
}

const byId = <T>(entries: Iterable<[string, T]>): [string, T][] =>
  [...entries].sort(([a], [b]) => compareText(a, b));

/** It works in the order of `subjects`, and gives the results in the order of their ids. */
function compileEach<S, T>(
  subjects: Map<string, S>,
  compileOne: (subject: S) => T | undefined,
): Map<string, T> {
  const compiled = new Map<string, T>();
  for (const [id, subject] of subjects) {
    const result = compileOne(subject);
    if (result) compiled.set(id, result);
  }
  return new Map(byId(compiled));
}

function signer(rootKey: string): (text: string) => string {
  const key = createSecretKey(rootKey, "utf8");
  return (text) => createHmac("sha256", key).update(text).digest("hex");
}
