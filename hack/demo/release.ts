import type { V1Pod, V1Secret } from "@kubernetes/client-node";
import type { Clients } from "../cluster/clients.ts";
import { isServing } from "../cluster/pods.ts";
import { GENERATED_SECRET } from "./manifests.ts";

export const RELEASE = "signalbox";
export const ADMIN_COMPONENT = `${RELEASE}-admin`;
export const SYSTEM_NAMESPACE = "signalbox-system";
export const GATEWAY_PORT = 8080;
export const ADMIN_PORT = 9090;

/** All the gateway's pods, those that are starting or draining too. */
export async function gatewayPods(clients: Clients): Promise<V1Pod[]> {
  const selector = "app.kubernetes.io/component=gateway";
  return (await clients.get<{ items: V1Pod[] }>(["pods", "-n", SYSTEM_NAMESPACE, "-l", selector])).items;
}

/** `host:port` of each pod that the Service sends requests to. */
export const gatewayAddresses = async (clients: Clients, port: number): Promise<string[]> =>
  (await gatewayPods(clients)).filter(isServing).map((pod) => `${pod.status?.podIP}:${port}`);

export async function readGeneratedSecret(
  clients: Clients,
  namespace: string,
): Promise<Record<string, string>> {
  const { data = {} } = await clients.get<V1Secret>(["secret", GENERATED_SECRET, "-n", namespace]);
  return Object.fromEntries(Object.entries(data).map(([name, value]) => [name, atob(value)]));
}
