import {
  type Board,
  type Counts,
  ERROR_WINDOW_MINUTES,
  MAX_DELIVERIES,
  type Posted,
  type Posting,
  QUOTA,
} from "./board.ts";
import type { StateFile } from "./state-file.ts";

/** The board of a process with no store. */
export class LocalBoard implements Board {
  /** Until when each condition holds. */
  readonly #topics: Map<string, number>;
  /** When each delivery is due. */
  readonly #outbox: Map<string, number>;
  readonly #quotas = new Map<string, { spent: number; untilMs: number }>();
  readonly #counts = new Map<string, (Counts & { minute: number })[]>();
  readonly #file: StateFile | undefined;

  constructor(file: StateFile | undefined) {
    const { topics, outbox } = file?.read() ?? {};
    this.#file = file;
    this.#topics = new Map(topics);
    this.#outbox = new Map(outbox);
  }

  async post({ topic, holdMs, quota, deliveries }: Posting, nowMs: number): Promise<Posted> {
    for (const [held, untilMs] of this.#topics) if (untilMs <= nowMs) this.#topics.delete(held);
    const hasEnded = holdMs === 0;
    const isNews = this.#topics.has(topic) === hasEnded;
    if (hasEnded && !isNews) return "known";
    if (isNews) {
      if (!this.#spend(quota, nowMs) || this.#outbox.size >= MAX_DELIVERIES) return "dropped";
      for (const delivery of deliveries) this.#outbox.set(JSON.stringify(delivery), nowMs);
    }
    this.#topics.set(topic, nowMs + holdMs);
    this.#save();
    return isNews ? "raised" : "known";
  }

  async take(count: number, nowMs: number, untilMs: number): Promise<string[]> {
    const due = [...this.#outbox]
      .flatMap(([delivery, dueMs]) => (dueMs <= nowMs ? delivery : []))
      .slice(0, count);
    for (const delivery of due) this.#outbox.set(delivery, untilMs);
    return due;
  }

  async settle(taken: string, next?: { delivery: string; dueMs: number }): Promise<void> {
    if (this.#outbox.delete(taken) && next) this.#outbox.set(next.delivery, next.dueMs);
    this.#save();
  }

  async tally(config: string, counts: Counts, minute: number): Promise<Counts> {
    const recent = this.#counts.get(config)?.filter((each) => each.minute > minute - ERROR_WINDOW_MINUTES);
    const window = [...(recent ?? []), { ...counts, minute }];
    this.#counts.set(config, window);
    const sum = (field: keyof Counts) => window.reduce((total, each) => total + each[field], 0);
    return { requests: sum("requests"), errors: sum("errors") };
  }

  #spend(name: string, nowMs: number): boolean {
    const known = this.#quotas.get(name);
    const quota = known && known.untilMs > nowMs ? known : { spent: 0, untilMs: nowMs + QUOTA.perMs };
    this.#quotas.set(name, quota);
    return ++quota.spent <= QUOTA.alerts;
  }

  #save(): void {
    this.#file?.write({ topics: [...this.#topics], outbox: [...this.#outbox] });
  }
}
