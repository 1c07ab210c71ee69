import { createHash } from "node:crypto";
import type { GatewayKeySpec } from "../../../crds/src/gateway-key.ts";
import type { SnapshotKey } from "../../../crds/src/snapshot/config.ts";
import type { CompiledConfig } from "./config/config.ts";
import type { Scope } from "./config/scope.ts";
import { GENERATED_KEY_FIELD, generatedSecretName } from "./generated-key.ts";
import { resolveReference } from "./names.ts";
import { hasSecret, invalidSecret, type Place, readToken, standInFor, within } from "./secret-values.ts";
import type { Subject } from "./subject.ts";
import { notAccepted, refusalOf } from "./tenancy.ts";

const SHORTEST_KEY = 16;

export interface CompiledKey {
  entry: SnapshotKey;
  hash: string;
}

export const hashKey = (key: string): string => createHash("sha256").update(key).digest("hex");

const EMPTY_KEY_HASH = hashKey("");

/** By id. A key with no usable config stays, so that its caller is told `config_not_ready` and not "wrong key". */
export function compileKeys(
  subjects: Subject<"GatewayKey">[],
  configs: Map<string, CompiledConfig>,
  scope: Scope,
): Map<string, CompiledKey> {
  const keys = new Map<string, CompiledKey>();
  const owners = new Map<string, Subject<"GatewayKey">>();
  for (const subject of oldestFirst(subjects)) {
    const { id, namespace, spec, findings, resource } = subject;
    if (!spec) continue;
    const place = { namespace, findings, input: scope.input };
    const config = configOf(spec, place, configs, scope);
    const hash = hashOf(spec, resource.name, place);
    if (!hash) continue;

    const owner = owners.get(hash);
    if (owner) {
      const other = owner.namespace === namespace ? `GatewayKey ${owner.id}` : "Another GatewayKey";
      findings.problem({
        reason: "DuplicateKey",
        message: `${other} has the same key, and had it first. Give this one a key of its own.`,
      });
      continue;
    }
    owners.set(hash, subject);
    const { allowedModels, deniedModels, compliance, aliases, disabled } = spec;
    const expiresAtMs = spec.expiresAt === undefined ? undefined : Date.parse(spec.expiresAt);
    const entry = { id, config, allowedModels, deniedModels, compliance, aliases, expiresAtMs, disabled };
    keys.set(id, { entry, hash });
  }
  return keys;
}

/** The sort is stable, so keys of one age stay in the order of their ids. */
function oldestFirst(subjects: Subject<"GatewayKey">[]): Subject<"GatewayKey">[] {
  return subjects
    .map((subject) => ({
      subject,
      createdMs: Date.parse(subject.resource.creationTimestamp ?? "") || Number.MAX_SAFE_INTEGER,
    }))
    .sort((a, b) => a.createdMs - b.createdMs)
    .map(({ subject }) => subject);
}

function configOf(spec: GatewayKeySpec, place: Place, configs: Map<string, CompiledConfig>, scope: Scope) {
  const { namespace, findings, input } = place;
  const id = resolveReference(spec.routingConfig, namespace);
  const refusal = refusalOf(
    { kind: "RoutingConfig", id, subject: scope.configSubjects.get(id) },
    namespace,
    input,
  );
  const config = configs.get(id);
  if (refusal || !config)
    return findings.at("routingConfig").problem(refusal ?? notAccepted("RoutingConfig", id));

  for (const [alias, model] of Object.entries(spec.aliases ?? {})) {
    const fault = config.names.faultOf(model);
    if (fault) findings.at("aliases", alias).problem(fault);
  }
  return id;
}

function hashOf(spec: GatewayKeySpec, name: string, place: Place): string | undefined {
  if (spec.sha256) {
    const hash = spec.sha256.toLowerCase();
    if (hash !== EMPTY_KEY_HASH) return hash;
    const message = "This is the SHA-256 of empty text. Check that the key was set when you hashed it.";
    return place.findings.at("sha256").problem({ reason: "EmptyKey", message });
  }
  const ref = spec.secretRef ?? { name: generatedSecretName(name), key: GENERATED_KEY_FIELD };
  if (!spec.secretRef && !hasSecret(ref, place)) {
    if (place.input.secretsMayBeAbsent) return hashKey(standInFor(ref, place));
    const message = `The operator has not yet written the key to Secret ${place.namespace}/${ref.name}. If this lasts, read the operator's log.`;
    return place.findings.problem({ reason: "KeyPending", message });
  }
  const here = spec.secretRef ? within(place, "secretRef") : place;
  const key = readToken(ref, here);
  if (key === undefined) return undefined;
  if (key.length >= SHORTEST_KEY) return hashKey(key);
  return invalidSecret(ref, here, `is shorter than ${SHORTEST_KEY} characters. Use a longer key.`);
}
