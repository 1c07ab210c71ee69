import type { Snapshot } from "../../../../crds/src/snapshot/snapshot.ts";
import {
  Checkpointer,
  type CheckpointMetrics,
  createCheckpointMetrics,
} from "../../../../gateway/src/checkpoints/checkpointer.ts";
import { collectFromStore } from "../../../../gateway/src/checkpoints/collect.ts";
import {
  createRefillMetrics,
  Refiller,
  type RefillMetrics,
} from "../../../../gateway/src/checkpoints/refiller.ts";
import { hasBudgets } from "../../../../gateway/src/limits/meter.ts";
import type { Context } from "../context.ts";
import { messageOf } from "../kube/api-error.ts";
import type { LazyStore } from "../lazy-store.ts";
import { checkpointSecret } from "./secret.ts";

const INTERVAL_MS = 3000;

/** The leader saves the money counters in a Secret, and refills a store that has lost them. */
export class CounterCheckpoints {
  readonly #context: Context;
  readonly #store: LazyStore;
  readonly #metrics: CheckpointMetrics & RefillMetrics;
  #opening: ReturnType<LazyStore["open"]> | undefined;
  #running: { stop(): void }[] = [];

  constructor(context: Context, store: LazyStore) {
    const { registry } = context.metrics;
    this.#context = context;
    this.#store = store;
    this.#metrics = { ...createCheckpointMetrics(registry), ...createRefillMetrics(registry) };
  }

  follow(snapshot: Snapshot): void {
    if (!this.#opening && !hasBudgets(snapshot)) return;
    const opening = this.#store.open();
    if (opening === this.#opening) return;
    this.reset();
    this.#opening = opening;
    this.#start().catch((error) =>
      this.#context.log.error({ error: messageOf(error) }, "The counters get no checkpoints"),
    );
  }

  /** Stops until the next snapshot, which starts from the Secret as another leader may have left it. */
  reset(): void {
    for (const each of this.#running.splice(0)) each.stop();
    this.#opening = undefined;
  }

  async #start(): Promise<void> {
    const opening = this.#opening;
    const store = await opening;
    if (!store || opening !== this.#opening) return;
    const { log, leads } = this.#context;
    const parts = { storage: checkpointSecret(this.#context), log, metrics: this.#metrics };
    const refiller = new Refiller({ ...parts, store });
    refiller.watch();
    const checkpointer = new Checkpointer({
      ...parts,
      intervalMs: INTERVAL_MS,
      collect: async (last) => (leads() ? collectFromStore(store, refiller, last) : undefined),
    });
    this.#running = [refiller, checkpointer];
  }
}
