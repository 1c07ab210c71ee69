import type { Logger } from "pino";
import { z } from "zod";
import type { AlertType } from "../../../../crds/src/fields/alerts.ts";
import { API_VERSION, type Kind, PLURALS } from "../../../../crds/src/resource.ts";
import { EVENT_STREAM } from "../../../../gateway/src/alerts/boards/store-board.ts";
import { type Store, StoreUnavailable } from "../../../../gateway/src/store/store.ts";
import { pause } from "../../controller/backoff.ts";
import type { Api } from "../../controller/kube/api.ts";
import { hasStatus, isRefusal, messageOf, tolerate } from "../../controller/kube/api-error.ts";
import { type KubeObject, pathOf, resourcePath } from "../../controller/kube/objects.ts";

const IDLE_MS = 1000;
const AT_ONCE = 50;
const LONGEST_MESSAGE = 1024;
const COMPONENT = "signalbox-admin";

const REASONS: Record<string, string | undefined> = {
  "budget.threshold": "BudgetThreshold",
  "budget.exhausted": "BudgetExhausted",
  "provider.down": "ProviderDown",
  "provider.up": "ProviderUp",
  "route.fallback": "FallbackInUse",
  "route.errors": "HighErrorRate",
  "key.expiring": "KeyExpiring",
  "delivery.failed": "AlertDeliveryFailed",
} satisfies Record<AlertType, string>;

const name = z.string().regex(/^[a-z0-9][-a-z0-9.]*$/);
const storedAlert = z.object({
  id: z.uuid(),
  type: z.string(),
  timestamp: z.string(),
  text: z.string(),
  data: z.object({
    resource: z.object({ kind: z.enum(Object.keys(PLURALS) as Kind[]), namespace: name, name }),
  }),
});

/** Makes a Kubernetes Event of each alert. It is named for the alert, so writing it again makes no second one. */
export async function keepWritingEvents(
  store: Store,
  api: Api,
  log: Logger,
  signal: AbortSignal,
): Promise<void> {
  let problem: string | undefined;
  while (!signal.aborted) {
    let entries: [id: string, fields: string[]][] = [];
    try {
      if (store.isUp)
        entries = await store.run((client) => client.xrange(EVENT_STREAM, "-", "+", "COUNT", AT_ONCE));
      for (const [id, [, json = ""]] of entries) {
        await writeEvent(api, json).catch((error) => {
          const isHopeless =
            error instanceof SyntaxError ||
            error instanceof z.ZodError ||
            (isRefusal(error) && !hasStatus(error, 401));
          if (!isHopeless) throw error;
          log.error({ reason: messageOf(error) }, "an alert gets no Event");
        });
        await store.run((client) => client.xdel(EVENT_STREAM, id));
      }
      problem = undefined;
    } catch (error) {
      const reason = messageOf(error);
      if (!(error instanceof StoreUnavailable) && reason !== problem)
        log.error({ reason }, "Events cannot be written; the alerts wait in the store");
      problem = reason;
    }
    if (problem || entries.length < AT_ONCE) await pause(IDLE_MS, signal);
  }
}

async function writeEvent(api: Api, json: string): Promise<void> {
  const { id, type, timestamp, text, data } = storedAlert.parse(JSON.parse(json));
  const { kind, namespace, name } = data.resource;
  // `kubectl describe` finds Events by the UID. A list, since this component may not get.
  const path = `${resourcePath(kind, namespace)}?fieldSelector=metadata.name%3D${name}`;
  const [resource] = (await api.get<{ items: KubeObject[] }>(path)).items;
  if (!resource) return;
  const event = {
    metadata: { name: `${name.slice(0, 50).replace(/[.-]+$/, "")}.${id}` },
    involvedObject: { apiVersion: API_VERSION, kind, namespace, name, uid: resource.metadata.uid },
    type: type === "provider.up" ? "Normal" : "Warning",
    reason: REASONS[type] ?? "Alert",
    message: text.slice(0, LONGEST_MESSAGE),
    source: { component: COMPONENT },
    reportingComponent: COMPONENT,
    firstTimestamp: timestamp,
    lastTimestamp: timestamp,
    count: 1,
  };
  await api.create(pathOf("v1", "events", namespace), event).catch(tolerate(409));
}
