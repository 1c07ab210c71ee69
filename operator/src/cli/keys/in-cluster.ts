import type { GatewayKeySpec } from "../../../../crds/src/gateway-key.ts";
import type { AdminResource } from "../../admin/api/resources.ts";
import { type DataObject, decodeSecret, pathOf } from "../../controller/kube/objects.ts";
import { type Cluster, listResources, openCluster } from "../cluster/cluster.ts";
import { type ClusterOptions, namespaceName } from "../cluster/options.ts";
import { findResource } from "../find-resource.ts";
import { secretRefOf, valueIn } from "./key-value.ts";

/** `name` may be `namespace/name`. With none, the namespace's only one is meant. */
export async function findInCluster(
  { api, namespace: usual }: Cluster,
  kind: "GatewayKey" | "RoutingConfig",
  name: string | undefined,
): Promise<AdminResource> {
  const namespace = name?.includes("/") ? namespaceName(name.split("/")[0] ?? "") : usual;
  const all = await listResources(api, kind, namespace);
  if (all.length === 0) throw new Error(`Namespace ${namespace} has no ${kind}. Choose another with -n.`);
  const named = all.map((each) => ({ ...each, ...each.metadata }));
  return findResource(named, kind, name, namespace);
}

export async function readKey(name: string | undefined, options: ClusterOptions) {
  const cluster = openCluster(options, "For serve, give its manifests with -f.");
  return readValue(cluster, await findInCluster(cluster, "GatewayKey", name));
}

export async function readValue({ api }: Cluster, { metadata, spec }: AdminResource) {
  const { namespace, name } = metadata;
  const ref = secretRefOf(metadata, spec as GatewayKeySpec);
  const stored = await api.find<DataObject>(pathOf("v1", "secrets", namespace, ref.name));
  const secret = stored && decodeSecret(stored);
  const url = spec.secretRef ? undefined : secret?.ANTHROPIC_BASE_URL;
  return { namespace, name, key: valueIn(secret, ref), secretName: ref.name, url };
}
