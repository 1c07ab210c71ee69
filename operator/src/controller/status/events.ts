import { API_VERSION } from "../../../../crds/src/resource.ts";
import type { Declared } from "../cache/resources.ts";
import type { Context } from "../context.ts";
import { messageOf } from "../kube/api-error.ts";
import { pathOf } from "../kube/objects.ts";
import { type Finding, ROLLING_OUT } from "./conditions.ts";

const LONGEST_MESSAGE = 1_024;
const COMPONENT = "signalbox-operator";

/** A refusal shows in Ready too, and a rollout is over too soon to be news. */
const isNews = ({ type, status, reason }: Finding): boolean =>
  type === "Ready"
    ? reason !== ROLLING_OUT
    : reason.endsWith("WithWarnings") || (type !== "Accepted" && status === "False");

/** Tells of changed conditions. An Event that cannot be written is logged, and not tried again. */
export async function announce({ api, log }: Context, declared: Declared, changed: Finding[]): Promise<void> {
  const { kind, namespace, name, uid } = declared;
  for (const { type, status, reason, message } of changed.filter(isNews)) {
    const now = new Date().toISOString();
    const event = {
      metadata: { generateName: `${name.slice(0, 50).replace(/[.-]+$/, "")}-` },
      involvedObject: { apiVersion: API_VERSION, kind, namespace, name, uid },
      type: type === "Ready" && status === "True" ? "Normal" : "Warning",
      reason,
      message: message.slice(0, LONGEST_MESSAGE),
      source: { component: COMPONENT },
      reportingComponent: COMPONENT,
      firstTimestamp: now,
      lastTimestamp: now,
      count: 1,
    };
    await api
      .create(pathOf("v1", "events", namespace), event)
      .catch((error) => log.warn({ key: declared.key, error: messageOf(error) }, "Cannot write an Event"));
  }
}
