import type { Logger } from "pino";
import type { Clock } from "../clock.ts";
import { type Balance, balancesOf } from "./balances.ts";
import type { Tab } from "./tab.ts";

export interface Crossing {
  /** 100 means that the limit or the credit is spent. */
  percent: number;
  balance: Balance;
  /** For a limit with `each`: a key's id, a namespace, or a digest of a value that a caller gave. */
  member?: string;
}

/** Tells when use passes a share of a limit. Only the pod whose charge passed it is told, so it is told once. */
export class Crossings {
  private readonly listeners: { percents: readonly number[]; listener(crossing: Crossing): void }[] = [];
  private readonly clock: Clock;
  private readonly log: Logger;

  constructor(clock: Clock, log: Logger) {
    this.clock = clock;
    this.log = log;
  }

  on(percents: readonly number[], listener: (crossing: Crossing) => void): void {
    this.listeners.push({ percents, listener });
  }

  check(tab: Tab, added: number): void {
    if (added <= 0 || this.listeners.length === 0) return;
    const standing = tab.standing();
    for (const balance of balancesOf(standing, this.clock.now())) {
      const { amount } = balance.limit;
      // A pool that was overdrawn once takes nothing from the credit that came later.
      const used = balance.credits && balance.remaining > 0 ? amount - balance.remaining : balance.used;
      for (const { percents, listener } of this.listeners) {
        const passed = percents.filter((percent) => {
          const mark = amount * (percent / 100);
          return used - added < mark && mark <= used;
        });
        for (const percent of passed) this.tell(listener, { percent, balance, member: tab.member?.id });
      }
    }
  }

  private tell(listener: (crossing: Crossing) => void, crossing: Crossing): void {
    try {
      listener(crossing);
    } catch (error) {
      this.log.error({ reason: String(error) }, "a listener for limits failed");
    }
  }
}
