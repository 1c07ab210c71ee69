import { setTimeout as sleep } from "node:timers/promises";
import { periodMs } from "../../../../crds/src/duration.ts";
import { hasOwnIdentity } from "../../../../crds/src/fields/key-identity.ts";
import type { GatewayKeySpec } from "../../../../crds/src/gateway-key.ts";
import { API_VERSION } from "../../../../crds/src/resource.ts";
import type { AdminResource } from "../../admin/api/resources.ts";
import { generatedSecretName, newKey } from "../../compile/generated-key.ts";
import { hashKey } from "../../compile/identity/key-hash.ts";
import { rotationPatch, triggeredOverlapMs } from "../../compile/identity/rotation.ts";
import { tolerate } from "../../controller/kube/api-error.ts";
import { idOf, resourcePath } from "../../controller/kube/objects.ts";
import { type Cluster, openCluster } from "../cluster/cluster.ts";
import type { ClusterOptions } from "../cluster/options.ts";
import { readinessOf } from "../cluster/readiness.ts";
import { tell } from "../terminal.ts";
import { findInCluster, readValue } from "./in-cluster.ts";
import { printKey } from "./key-value.ts";

interface ChangeOptions extends ClusterOptions {
  /** In milliseconds. */
  timeout: number;
  output: string;
}

interface CreateOptions extends ChangeOptions {
  config?: string;
  model?: string[];
  budget?: number;
  per: string;
  lifetime?: string;
  hashOnly?: boolean;
}

const POLL_MS = 300;

export async function runCreate(name: string, options: CreateOptions): Promise<void> {
  const cluster = openCluster(options, "For serve, add a GatewayKey to its manifests, and run key show.");
  const key = options.hashOnly ? newKey() : undefined;
  const spec = {
    routingConfig: options.config ?? (await findInCluster(cluster, "RoutingConfig", undefined)).metadata.name,
    allowedModels: options.model,
    limits: options.budget === undefined ? undefined : [{ usd: options.budget, per: options.per }],
    lifetime: options.lifetime,
    sha256: key && hashKey(key),
  };
  const created = await cluster.api.create<AdminResource>(resourcePath("GatewayKey", cluster.namespace), {
    apiVersion: API_VERSION,
    kind: "GatewayKey",
    metadata: { name },
    spec,
  });
  tell(`GatewayKey ${idOf(created.metadata)} was created.`);
  await handOver(cluster, created, { key }, options);
}

export async function runRotate(name: string, options: ChangeOptions & { overlap?: string }): Promise<void> {
  const cluster = openCluster(options, "For serve, change the key's rotation.trigger in its manifest.");
  const { metadata, spec } = await findInCluster(cluster, "GatewayKey", name);
  const key = spec.sha256 ? newKey() : undefined;
  if (!key && hasOwnIdentity(spec as GatewayKeySpec))
    throw new Error(`GatewayKey ${idOf(metadata)} brings its own Secret or tokens. Replace it there.`);
  if (key && options.overlap && periodMs(options.overlap) > 0)
    throw new Error("A key that is kept as its SHA-256 has one value at a time. Leave --overlap out.");
  if (!key && !options.overlap && !(spec as GatewayKeySpec).rotation?.overlap) {
    throw new Error(
      `Say how long the old value of GatewayKey ${idOf(metadata)} still works: --overlap 0s if it has leaked, ` +
        "or such as --overlap 7d. To say it for every rotation, set the key's rotation.overlap.",
    );
  }

  const now = new Date();
  const rotated = await cluster.api.patch<AdminResource>(
    resourcePath("GatewayKey", metadata.namespace, metadata.name),
    key ? { spec: { sha256: hashKey(key) } } : rotationPatch(now, options.overlap),
  );
  const overlap = key ? 0 : triggeredOverlapMs((rotated.spec as GatewayKeySpec).rotation);
  const previousExpiresAt = new Date(now.getTime() + overlap).toISOString();
  tell(`GatewayKey ${idOf(metadata)} was rotated. Its previous value works until ${previousExpiresAt}.`);
  await handOver(cluster, rotated, { key, previousExpiresAt }, options);
}

/** Waits until every gateway pod takes the new value, and prints it. */
async function handOver(
  cluster: Cluster,
  resource: AdminResource,
  known: { key?: string; previousExpiresAt?: string },
  { timeout, output }: ChangeOptions,
): Promise<void> {
  const { namespace, name } = resource.metadata;
  const secretName = known.key ? undefined : generatedSecretName(name);
  const value = { namespace, name, secretName, ...known };
  // A value that is stored nowhere is printed first, so that no failure can lose it.
  if (known.key || timeout === 0) printKey(value, output);
  if (timeout === 0) return;

  await untilReady(cluster, resource, timeout);
  if (known.key) return;
  const stored = await readValue(cluster, resource).catch(tolerate(403));
  tell(`Its value is in the Secret ${secretName}${stored ? "" : ", which you may not read"}.`);
  printKey({ ...value, ...stored }, output);
}

async function untilReady({ api }: Cluster, { metadata }: AdminResource, timeoutMs: number): Promise<void> {
  const deadline = Date.now() + timeoutMs;
  for (;;) {
    const { ready, message } = readinessOf(
      await api.get(resourcePath("GatewayKey", metadata.namespace, metadata.name)),
    );
    if (ready) return;
    if (Date.now() > deadline)
      throw new Error(`GatewayKey ${idOf(metadata)} is stored, but not ready: ${message}`);
    await sleep(POLL_MS);
  }
}
