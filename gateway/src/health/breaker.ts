import type { SnapshotProvider } from "../../../crds/src/snapshot/provider.ts";

export type BreakerSettings = SnapshotProvider["circuitBreaker"];
export type BreakerState = "closed" | "open" | "half-open";

/** `neutral` says nothing of the provider: the caller left, or had made a mistake. */
export type Verdict = "success" | "failure" | "neutral";

/** Leave to send one request. */
export interface Ticket {
  /** Results count only within the state in which their request began. */
  epoch: number;
  isProbe: boolean;
}

const BUCKETS = 10;

export class Breaker {
  private epoch = 0;
  private openedAtMs: number | undefined;
  private isProbing = false;
  private failuresInARow = 0;
  private buckets: { startMs: number; total: number; failures: number }[] = [];

  state(settings: BreakerSettings, nowMs: number): BreakerState {
    if (this.openedAtMs === undefined) return "closed";
    return this.isProbing || nowMs >= this.openedAtMs + settings.cooldownMs ? "half-open" : "open";
  }

  /** As a last resort, a request may probe before the cooldown is over. */
  take(settings: BreakerSettings, nowMs: number, isLastResort: boolean): Ticket | undefined {
    const state = this.state(settings, nowMs);
    if (state === "closed") return { epoch: this.epoch, isProbe: false };
    if (this.isProbing || (state === "open" && !isLastResort)) return undefined;
    this.isProbing = true;
    return { epoch: ++this.epoch, isProbe: true };
  }

  /** Says whether this opened or closed the breaker. */
  settle(ticket: Ticket, verdict: Verdict, settings: BreakerSettings, nowMs: number): boolean {
    if (ticket.epoch !== this.epoch) return false;
    if (ticket.isProbe) {
      const next = { success: undefined, failure: nowMs, neutral: this.openedAtMs }[verdict];
      this.enter(next);
      return verdict === "success";
    }
    if (verdict === "neutral") return false;
    this.count(verdict === "failure", settings, nowMs);
    if (verdict === "success" || !this.shouldOpen(settings)) return false;
    this.enter(nowMs);
    return true;
  }

  /** For a breaker that another pod has opened. */
  openSince(openedAtMs: number): void {
    if (this.openedAtMs === undefined) this.enter(openedAtMs);
  }

  /** Lets the next request probe. */
  endCooldown(): void {
    if (this.openedAtMs !== undefined) this.openedAtMs = Number.NEGATIVE_INFINITY;
  }

  private enter(openedAtMs: number | undefined): void {
    this.epoch++;
    this.openedAtMs = openedAtMs;
    this.isProbing = false;
    this.failuresInARow = 0;
    this.buckets = [];
  }

  private count(failed: boolean, { windowMs }: BreakerSettings, nowMs: number): void {
    let bucket = this.buckets.at(-1);
    if (!bucket || nowMs >= bucket.startMs + windowMs / BUCKETS) {
      bucket = { startMs: nowMs, total: 0, failures: 0 };
      this.buckets = [...this.buckets.filter(({ startMs }) => startMs > nowMs - windowMs), bucket];
    }
    bucket.total++;
    if (failed) bucket.failures++;
    this.failuresInARow = failed ? this.failuresInARow + 1 : 0;
  }

  private shouldOpen({ consecutiveFailures, minimumRequests, errorRatePercent }: BreakerSettings): boolean {
    const total = this.buckets.reduce((sum, bucket) => sum + bucket.total, 0);
    const failures = this.buckets.reduce((sum, bucket) => sum + bucket.failures, 0);
    return (
      this.failuresInARow >= consecutiveFailures ||
      (total >= minimumRequests && failures * 100 >= total * errorRatePercent)
    );
  }
}
