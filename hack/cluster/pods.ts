import type { V1Pod } from "@kubernetes/client-node";

/** Whether a Service would send new connections to the pod. */
export const isServing = (pod: V1Pod): boolean =>
  !pod.metadata?.deletionTimestamp &&
  (pod.status?.conditions?.some(({ type, status }) => type === "Ready" && status === "True") ?? false);
