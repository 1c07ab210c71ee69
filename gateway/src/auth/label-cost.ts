import { Counter, type Registry } from "prom-client";
import type { SnapshotKey } from "../../../crds/src/snapshot/config.ts";
import { splitId } from "../config/resource-id.ts";

/** How long a value that no key has any more stays to be scraped, and how often such values are looked for. */
const LINGER_MS = 15 * 60_000;

interface Series {
  labels: { tenant: string; label: string; value: string };
  usd: number;
  chargedAtMs: number;
}

const idOf = (tenant: string, label: string, value: string): string => `${tenant}\n${label}\n${value}`;

/** Cost under the labels that a key had at the time, as in the ledger. A join would move it with a relabelled key. */
export class LabelCost {
  readonly #series = new Map<string, Series>();
  readonly #servedKeys: () => Iterable<SnapshotKey>;
  #prunedAtMs = 0;

  constructor(registry: Registry, servedKeys: () => Iterable<SnapshotKey>) {
    this.#servedKeys = servedKeys;
    const series = this.#series;
    new Counter({
      name: "signalbox_key_label_cost_usd_total",
      help: "Cost in US dollars, under each label that the key had.",
      labelNames: ["tenant", "label", "value"],
      registers: [registry],
      collect() {
        this.reset();
        for (const { labels, usd } of series.values()) this.inc(labels, usd);
      },
    });
  }

  count(tenant: string, keyLabels: Record<string, string>, usd: number, nowMs: number): void {
    for (const [label, value] of Object.entries(keyLabels)) {
      const id = idOf(tenant, label, value);
      const series = this.#series.get(id) ?? { labels: { tenant, label, value }, usd: 0, chargedAtMs: nowMs };
      series.usd += usd;
      series.chargedAtMs = nowMs;
      this.#series.set(id, series);
    }
    if (nowMs >= this.#prunedAtMs + LINGER_MS) this.#prune(nowMs);
  }

  #prune(nowMs: number): void {
    this.#prunedAtMs = nowMs;
    const inUse = new Set<string>();
    for (const { id, labels = {} } of this.#servedKeys()) {
      const [tenant] = splitId(id);
      for (const [label, value] of Object.entries(labels)) inUse.add(idOf(tenant, label, value));
    }
    for (const [id, { chargedAtMs }] of this.#series) {
      if (!inUse.has(id) && nowMs >= chargedAtMs + LINGER_MS) this.#series.delete(id);
    }
  }
}
