import { hostname } from "node:os";
import type { Api } from "../../controller/kube/api.ts";
import { createEvent } from "../../controller/kube/event.ts";
import { type KubeObject, pathOf } from "../../controller/kube/objects.ts";
import type { LedgerAlert } from "../ledger/pruner.ts";

/** The ledger is no resource, so its Events are on this component's own pod. */
export async function writePodEvent(
  api: Api,
  namespace: string,
  { reason, text }: LedgerAlert,
): Promise<void> {
  const name = hostname().toLowerCase();
  // `kubectl describe` finds Events by the UID. A list, since this component may not get.
  const path = `${pathOf("v1", "pods", namespace)}?fieldSelector=metadata.name%3D${name}`;
  const [pod] = (await api.get<{ items: KubeObject[] }>(path)).items;
  await createEvent(
    api,
    { kind: "Pod", namespace, name, uid: pod?.metadata.uid },
    { component: "signalbox-admin", isGood: false, reason, message: text, time: new Date().toISOString() },
  );
}
