import type { GatewayKeySpec } from "../../../crds/src/gateway-key.ts";
import type { SnapshotKey } from "../../../crds/src/snapshot/config.ts";
import type { Work } from "./bounds/work.ts";
import type { CompiledConfig } from "./config/config.ts";
import type { Scope } from "./config/scope.ts";
import { MAX_FINDINGS } from "./findings.ts";
import { compileIdentity } from "./identity/identity.ts";
import { compileKeyRules } from "./identity/key-rules.ts";
import type { PreviousKey } from "./identity/rotation.ts";
import { compileCredits, compileLimits } from "./limits.ts";
import { resolveReference } from "./names.ts";
import type { Place } from "./secret-values.ts";
import type { Subject } from "./subject.ts";
import { notAccepted, refusalOf } from "./tenancy.ts";

export interface CompiledKey {
  entry: SnapshotKey;
  /** Absent for a key that takes tokens. */
  hash?: string;
  previous?: PreviousKey;
}

/** By id. `subjects` are the oldest first. A key with no usable config stays, so that its caller is told `config_not_ready` and not "wrong key". */
export function compileKeys(
  subjects: Subject<"GatewayKey">[],
  configs: Map<string, CompiledConfig>,
  scope: Scope,
): Map<string, CompiledKey> {
  const { keyHolders = {}, previousKeys } = scope.input;
  const claims = subjects.flatMap(
    (subject) =>
      scope.budgets.compile(
        subject,
        (work) => claimOf(subject, configs, scope, work),
        ({ entry }) => ({ entry }),
      ) ?? [],
  );
  const owners = new Map<string, Subject<"GatewayKey">>();
  // A replaced value stays its key's too, since callers may still send it.
  for (const { subject, identity } of claims) {
    const previous = previousKeys?.get(subject.id);
    for (const hash of [identity, previous?.hash ?? ""])
      if (keyHolders[hash] === subject.id) owners.set(hash, subject);
  }
  for (const { subject, identity } of claims) if (!owners.has(identity)) owners.set(identity, subject);

  const keys = new Map<string, CompiledKey>();
  for (const { subject, identity, entry, hash } of claims) {
    const owner = owners.get(identity) ?? subject;
    if (owner !== subject) {
      const other = owner.namespace === subject.namespace ? `GatewayKey ${owner.id}` : "Another GatewayKey";
      const what = hash ? "key" : "identity";
      subject.findings.problem({
        reason: "DuplicateKey",
        message: `${other} has the same ${what}, and had it first. Give this one ${hash ? "a" : "an"} ${what} of its own.`,
      });
      continue;
    }
    const previous = previousKeys?.get(subject.id);
    const keepsPrevious =
      previous && previous.hash !== hash && (owners.get(previous.hash) ?? subject) === subject;
    if (keepsPrevious) owners.set(previous.hash, subject);
    keys.set(subject.id, { entry, hash, previous: keepsPrevious ? previous : undefined });
  }
  return keys;
}

/** The key as it would be served, if no other has its identity. */
function claimOf(
  subject: Subject<"GatewayKey">,
  configs: Map<string, CompiledConfig>,
  scope: Scope,
  work: Work,
) {
  const { id, namespace, spec, findings, resource } = subject;
  if (!spec) return undefined;
  const place = { namespace, findings, input: scope.input, work };
  const config = configOf(spec, place, configs, scope);
  const claimed = compileIdentity(spec, resource.name, place);
  const rules = compileKeyRules(spec, resource, place);
  if (!claimed || !rules) return undefined;

  const { identity, hash, ...tokens } = claimed;
  const { allowedModels, deniedModels, compliance, aliases, disabled } = spec;
  const entry: SnapshotKey = {
    id,
    config,
    allowedModels,
    deniedModels,
    compliance,
    aliases,
    limits: compileLimits(spec.limits),
    credits: compileCredits(spec.credits),
    ...tokens,
    ...rules,
    disabled,
  };
  return { subject, identity, hash, entry };
}

function configOf(spec: GatewayKeySpec, place: Place, configs: Map<string, CompiledConfig>, scope: Scope) {
  const { namespace, findings, input, work } = place;
  const id = resolveReference(spec.routingConfig, namespace);
  const refusal = refusalOf(
    { kind: "RoutingConfig", id, subject: scope.configSubjects.get(id) },
    namespace,
    input,
  );
  const config = configs.get(id);
  if (refusal || !config)
    return findings.at("routingConfig").problem(refusal ?? notAccepted("RoutingConfig", id));

  // An alias of no model gets 404 whether or not this finds it.
  work.optional((spare) => {
    for (const [alias, model] of Object.entries(spec.aliases ?? {})) {
      const fault = findings.problems.length < MAX_FINDINGS && config.names.faultOf(model, spare);
      if (fault) findings.at("aliases", alias).problem(fault);
    }
  });
  return id;
}
