import { KubeConfig, type V1Deployment, type V1Pod } from "@kubernetes/client-node";
import { GROUP, KINDS, PLURALS } from "../../../../crds/src/resource.ts";
import { type Cluster, clusterOf, openCluster } from "../../cli/cluster/cluster.ts";
import { type ClusterOptions, USUAL_SYSTEM_NAMESPACE } from "../../cli/cluster/options.ts";
import { tokenFor } from "../../cli/cluster/token.ts";
import { tolerate } from "../../controller/kube/api-error.ts";
import { pathOf } from "../../controller/kube/objects.ts";
import type { Scope } from "../archive/format.ts";
import type { BackupOptions } from "../commands.ts";
import type { Purpose } from "../databases/databases.ts";
import type { Container } from "../databases/in-pod.ts";

const BACKUP = {
  purpose: "back up or restore",
  withoutCluster: "For serve, give its -f, --ledger and --store.",
};
const LABEL = "app.kubernetes.io";
/** Long enough for the resources of the largest install. */
const TOKEN_SECONDS = 3600;

/** A release of the chart, as its operator's arguments describe it. */
export interface Release extends Pick<Cluster, "api" | "config"> {
  namespace: string;
  rootKeySecret: string;
  gatewayDeployment: string;
  /** Empty: every namespace that no other release claims. */
  watchNamespaces: string[];
  hasAdmin: boolean;
}

const componentOf = ({ metadata }: V1Deployment | V1Pod) => metadata?.labels?.[`${LABEL}/component`];

async function listOwn<T>(
  { api }: Pick<Cluster, "api">,
  apiVersion: string,
  plural: string,
  namespace: string,
  purpose = BACKUP.purpose,
) {
  const query = new URLSearchParams({ labelSelector: `${LABEL}/name=signalbox` });
  const list = await api
    .get<{ items: T[] }>(`${pathOf(apiVersion, plural, namespace)}?${query}`)
    .catch(tolerate(403));
  if (list) return list.items;
  throw new Error(`Only a cluster-wide admin may ${purpose}. You may not list ${plural} in ${namespace}.`);
}

export async function findRelease(
  options: ClusterOptions & Pick<BackupOptions, "systemNamespace" | "serviceAccount">,
  { purpose, withoutCluster } = BACKUP,
): Promise<Release> {
  const cluster = await actingAs(openCluster(options, withoutCluster), options.serviceAccount);
  const namespace = options.systemNamespace ?? options.namespace ?? USUAL_SYSTEM_NAMESPACE;
  const deployments = await listOwn<V1Deployment>(cluster, "apps/v1", "deployments", namespace, purpose);
  const args = deployments.find((each) => componentOf(each) === "operator")?.spec?.template.spec
    ?.containers[0]?.args;
  const valuesOf = (flag: string) =>
    (args ?? []).flatMap((arg) => (arg.startsWith(`--${flag}=`) ? arg.slice(flag.length + 3) : []));
  const [[rootKeySecret], [gatewayDeployment]] = [
    valuesOf("root-key-secret"),
    valuesOf("gateway-deployment"),
  ];
  if (!rootKeySecret || !gatewayDeployment) {
    throw new Error(
      `There is no release of Signalbox in ${namespace}. Name the chart's namespace with --system-namespace, or install the chart first.`,
    );
  }
  const hasAdmin = deployments.some((each) => componentOf(each) === "admin");
  return {
    ...cluster,
    namespace,
    rootKeySecret,
    gatewayDeployment,
    watchNamespaces: valuesOf("watch-namespace"),
    hasAdmin,
  };
}

async function actingAs(cluster: Cluster, serviceAccount: string | undefined): Promise<Cluster> {
  const server = cluster.config.getCurrentCluster();
  if (!serviceAccount || !server) return cluster;
  const config = new KubeConfig();
  config.loadFromClusterAndUser(server, {
    name: serviceAccount,
    token: await tokenFor(cluster, serviceAccount, TOKEN_SECONDS),
  });
  return clusterOf(config, cluster.namespace);
}

/** Refuses before anything is read or written, and else resolves to the caller's name. */
export async function authorize({ api, namespace }: Release, purpose: Purpose, scopes: readonly Scope[]) {
  const verbs = purpose === "backup" ? ["get"] : ["get", "create", "update"];
  const everywhere = [
    ...KINDS.map((kind) => ({ group: GROUP, resource: PLURALS[kind] })),
    ...["secrets", "configmaps", "namespaces"].map((resource) => ({ group: "", resource })),
  ].flatMap((what) => verbs.map((verb) => ({ ...what, verb })));
  const exec = { resource: "pods", subresource: "exec", verb: "create", namespace };
  const needed: { verb: string; resource: string; subresource?: string; namespace?: string }[] = [
    // The ledger and the counters are every namespace's, whatever else is asked for.
    ...(scopes.includes("resources") ? everywhere : everywhere.filter(({ group }) => group)),
    exec,
  ];
  for (const resourceAttributes of needed) {
    const { status } = await api.create<{ status: { allowed: boolean } }>(
      "/apis/authorization.k8s.io/v1/selfsubjectaccessreviews",
      {
        apiVersion: "authorization.k8s.io/v1",
        kind: "SelfSubjectAccessReview",
        spec: { resourceAttributes },
      },
    );
    if (status.allowed) continue;
    const { verb, resource, subresource, namespace = "every namespace" } = resourceAttributes;
    throw new Error(
      `Only a cluster-wide admin may back up or restore. You may not ${verb} ${resource}${subresource ? `/${subresource}` : ""} in ${namespace}.`,
    );
  }
  const { status } = await api.create<{ status: { userInfo: { username: string } } }>(
    "/apis/authentication.k8s.io/v1/selfsubjectreviews",
    { apiVersion: "authentication.k8s.io/v1", kind: "SelfSubjectReview" },
  );
  return status.userInfo.username;
}

/** The admin pod reaches both the ledger and the store, and a gateway the store. */
export async function findContainer(
  release: Release,
  needs: { ledger: boolean; store: boolean },
): Promise<Container | undefined> {
  const { namespace, hasAdmin } = release;
  const pods = await listOwn<V1Pod>(release, "v1", "pods", namespace);
  function running(component: string): Container | undefined {
    const pod = pods.find(
      (each) =>
        componentOf(each) === component &&
        !each.metadata?.deletionTimestamp &&
        each.status?.containerStatuses?.some(({ name, ready }) => name === component && ready),
    );
    return pod && { namespace, pod: pod.metadata?.name ?? "", name: component };
  }
  const admin = running("admin");
  if (admin) return admin;
  if (hasAdmin && needs.ledger) {
    throw new Error(
      `The admin pod in ${namespace} is not ready, and the ledger is reached through it. Wait for it, name the ledger with --ledger, or add --only resources,counters.`,
    );
  }
  const gateway = running("gateway");
  if (!needs.store || gateway) return needs.store ? gateway : undefined;
  throw new Error(
    `No admin or gateway pod in ${namespace} is ready, and the store is reached through one. Wait for one, name the store with --store, or add --only resources.`,
  );
}
