import type { V1Pod } from "@kubernetes/client-node";

/** Whether a Service would send new connections to the pod. */
export const isServing = (pod: V1Pod): boolean =>
  !pod.metadata?.deletionTimestamp &&
  (pod.status?.conditions?.some(({ type, status }) => type === "Ready" && status === "True") ?? false);

export const selects = (selector: Record<string, string> | undefined, pod: V1Pod): boolean =>
  Object.entries(selector ?? {}).every(([label, value]) => pod.metadata?.labels?.[label] === value);
