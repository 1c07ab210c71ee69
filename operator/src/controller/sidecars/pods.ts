import type { V1Pod } from "@kubernetes/client-node";
import { isSidecar, SIDECAR_ADMIN_PORT, SIDECAR_LABEL } from "../../webhook/container.ts";
import type { Watches } from "../cache/watches.ts";
import type { Context } from "../context.ts";
import type { FleetKind } from "../delivery/fleet.ts";
import { type GatewayPod, statusUrlOf } from "../delivery/gateway-pods.ts";
import { type KubeObject, pathOf } from "../kube/objects.ts";

/** There may be thousands, behind NetworkPolicies of their namespaces' own. */
export const sidecarFleet = ({ metrics }: Context, watches: Watches): FleetKind => ({
  name: "sidecar-pods",
  paths: watches.scope.map((namespace) => pathOf("v1", "pods", namespace)),
  labelSelector: SIDECAR_LABEL,
  keep: toSidecarPod,
  gauge: metrics.sidecarPods,
  idlePollMs: 60_000,
  mostUnansweredNudges: 3,
});

function toSidecarPod({ metadata, spec, status }: KubeObject & Omit<V1Pod, "metadata">): GatewayPod {
  const { namespace = "", name, uid = "", resourceVersion, labels, deletionTimestamp } = metadata;
  const pod = { namespace, name, uid, resourceVersion, serving: false };
  const sidecar = spec?.initContainers?.find(isSidecar);
  if (!sidecar || status?.phase === "Succeeded" || status?.phase === "Failed") return pod;

  const port = sidecar.ports?.find((each) => each.name === SIDECAR_ADMIN_PORT)?.containerPort;
  return {
    ...pod,
    keyName: labels?.[SIDECAR_LABEL],
    serving: status?.phase === "Running" && !deletionTimestamp,
    // A pod is Pending until its sidecar has a snapshot, so it is asked and nudged from its first address on.
    statusUrl: port && status?.podIP ? statusUrlOf(status.podIP, port) : undefined,
  };
}
