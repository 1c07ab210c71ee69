import { EventEmitter } from "node:events";
import type { Collection, Watches } from "../cache/watches.ts";
import { type Context, leaderQueue } from "../context.ts";
import { tolerate } from "../kube/api-error.ts";
import { pathOf } from "../kube/objects.ts";
import type { WorkQueue } from "../work-queue.ts";
import { askRevision, type GatewayPod, toGatewayPod } from "./gateway-pods.ts";

/** The chart's admission policy lets the operator change this annotation of a pod, and nothing else. */
const NUDGE_ANNOTATION = "signalbox.dev/refresh";

const FIRST_RENUDGE_MS = 1_000;
const LONGEST_RENUDGE_MS = 30_000;
const EAGER_POLL_MS = 50;
const IDLE_POLL_MS = 5_000;

export interface PodReport {
  name: string;
  /** The revision that it last said it serves. */
  revision?: string;
}

interface Progress {
  revision?: string;
  nudges?: { towards: string; count: number; firstAt: number; nextAt: number };
}

/** Brings the gateway's pods to the delivered revision. `change` is emitted when `serving()` may differ. */
export class Fleet extends EventEmitter<{ change: [] }> {
  readonly #context: Context;
  readonly #pods: Collection<GatewayPod>;
  readonly #queue: WorkQueue;
  readonly #progress = new Map<string, Progress>();
  #delivered: string | undefined;

  constructor(context: Context, watches: Watches) {
    super();
    const { options, metrics, leads } = context;
    this.#context = context;
    this.#queue = leaderQueue(context, { name: "pods", concurrency: 32 }, (id) => this.#check(id));
    this.#pods = watches.collection([pathOf("v1", "pods", options.namespace)], {
      labelSelector: options.gatewaySelector,
      keep: toGatewayPod,
      onChange: (id, now, before) => {
        if (before && now?.uid !== before.uid) this.#progress.delete(before.uid);
        this.#queue.add(id);
        if (now?.serving !== before?.serving) this.emit("change");
      },
    });
    metrics.beforeScrape(() => {
      const pods = leads() ? this.serving() : [];
      const current = pods.filter(({ revision }) => revision && revision === this.#delivered).length;
      metrics.gatewayPods.set({ state: "current" }, current);
      metrics.gatewayPods.set({ state: "behind" }, pods.length - current);
    });
  }

  /** The pods of the Service. */
  serving(): PodReport[] {
    const pods = this.#pods.values().filter(({ serving }) => serving);
    return pods.map(({ name, uid }) => ({ name, revision: this.#progress.get(uid)?.revision }));
  }

  statusUrls(): string[] {
    return this.#pods.values().flatMap(({ statusUrl }) => statusUrl ?? []);
  }

  /** Forgets what may have changed under another leader. */
  reset(): void {
    this.#delivered = undefined;
    this.#progress.clear();
    this.#checkAll();
  }

  rollOut(revision: string): void {
    if (revision === this.#delivered) return;
    this.#delivered = revision;
    this.#checkAll();
  }

  #checkAll(): void {
    for (const { name } of this.#pods.values()) this.#queue.add(`${this.#context.options.namespace}/${name}`);
  }

  async #check(id: string): Promise<void> {
    const pod = this.#pods.get(id);
    if (!pod?.statusUrl) return;
    const progress = this.#progress.get(pod.uid) ?? {};
    this.#progress.set(pod.uid, progress);

    const answer = await askRevision(pod.statusUrl);
    if (answer !== undefined && answer !== progress.revision) {
      progress.revision = answer;
      this.emit("change");
    }
    const towards = this.#delivered;
    if (!towards || progress.revision === towards) {
      progress.nudges = undefined;
      return this.#queue.addAfter(id, IDLE_POLL_MS);
    }

    const now = performance.now();
    if (progress.nudges?.towards !== towards)
      progress.nudges = { towards, count: 0, firstAt: now, nextAt: now };
    const { nudges } = progress;
    // One that neither answers nor serves is starting or crashing, and more nudges would not help it.
    const mayHelp = nudges.count === 0 || answer !== undefined || pod.serving;
    if (mayHelp && now >= nudges.nextAt) {
      await this.#nudge(pod, towards);
      nudges.nextAt = now + Math.min(LONGEST_RENUDGE_MS, FIRST_RENUDGE_MS * 2 ** nudges.count++);
    }
    this.#queue.addAfter(id, Math.min(IDLE_POLL_MS, EAGER_POLL_MS + (now - nudges.firstAt) / 20));
  }

  /** A kubelet refreshes a pod's volumes when the pod changes, and otherwise about once a minute. */
  async #nudge({ name }: GatewayPod, revision: string): Promise<void> {
    const { api, options } = this.#context;
    const annotations = { [NUDGE_ANNOTATION]: `${revision} ${new Date().toISOString()}` };
    await api
      .patch(pathOf("v1", "pods", options.namespace, name), { metadata: { annotations } })
      .catch(tolerate(404));
  }
}
