import { sidecarTenantKeyOf } from "../../../../crds/src/snapshot/sidecar.ts";
import type { Snapshot } from "../../../../crds/src/snapshot/snapshot.ts";
import type { DataObjects } from "../cache/data-objects.ts";
import { type DataObject, decodeSecret, hasOurLabel, idOf, OUR_LABELS, toBase64 } from "../kube/objects.ts";
import type { OperatorOptions } from "../options.ts";

// A guardrail hides a user's name under a key of the namespace. The admin component needs that key to find the
// user again, and may not read the root key or the snapshot's secrets, so the operator keeps these apart.

/** By namespace, the newest first. */
export type NameKeys = Map<string, string[]>;

const KEYS_OF_NAMESPACE = 8;
const MAX_KEYS = 7000;

export const nameKeysSecretOf = (snapshotPrefix: string): string => `${snapshotPrefix}-name-keys`;

export const nameKeysIn = (secret: DataObject | undefined): NameKeys =>
  new Map(
    Object.entries(secret ? decodeSecret(secret) : {}).map(([namespace, keys]) => [
      namespace,
      keys.split(" "),
    ]),
  );

export const nameKeysOf = (tenantKeys: Record<string, string>): NameKeys =>
  new Map(Object.entries(tenantKeys).map(([namespace, key]) => [namespace, [sidecarTenantKeyOf(key)]]));

export const nameKeysIdOf = ({ namespace, snapshotPrefix }: OperatorOptions): string =>
  idOf({ namespace, name: nameKeysSecretOf(snapshotPrefix) });

/** The keys of earlier root keys and of deleted namespaces stay, as their records do. */
export async function keepNameKeys(
  secrets: DataObjects,
  options: OperatorOptions,
  snapshot: Snapshot,
): Promise<void> {
  if (!snapshot.routing.configs.some(({ guardrails }) => guardrails?.length)) return;
  const secret = await secrets.fetch(nameKeysIdOf(options));
  if (secret && !hasOurLabel(secret.metadata))
    throw new Error(
      `Secret ${nameKeysIdOf(options)} is not Signalbox's. Delete it, or set the chart's fullnameOverride.`,
    );
  const held = nameKeysIn(secret);
  const current = nameKeysOf(snapshot.secrets.tenantKeys);
  const wanted: NameKeys = new Map([...current].slice(0, MAX_KEYS));
  if ([...wanted].every(([namespace, [key]]) => held.get(namespace)?.[0] === key)) return;

  let room = MAX_KEYS - wanted.size;
  for (const [namespace, keys] of held) {
    const newest = wanted.get(namespace) ?? [];
    const earlier = keys
      .filter((key) => !newest.includes(key))
      .slice(0, Math.min(room, KEYS_OF_NAMESPACE - 1));
    room -= earlier.length;
    if (earlier.length > 0) wanted.set(namespace, [...newest, ...earlier]);
  }
  const place = { namespace: options.namespace, name: nameKeysSecretOf(options.snapshotPrefix) };
  await secrets.write({
    metadata: secret?.metadata ?? { ...place, labels: OUR_LABELS },
    data: Object.fromEntries([...wanted].map(([namespace, keys]) => [namespace, toBase64(keys.join(" "))])),
  });
}
