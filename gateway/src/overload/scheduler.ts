import type { Steps } from "./time-slices.ts";

// All requests share one thread. A namespace does a few milliseconds of work in one turn of the event loop, and
// the rest of its work waits for the next. This is about real CPU time, so it does not use the gateway's clock.

/** How much work a namespace may begin in one turn, as estimated: beside others, and with the pod to itself. */
const TURN_MS = { shared: 2, alone: 25 };
/** How long work in steps runs before it gives way. */
const SLICE_MS = 2;
const FIRST_SLICE_MS = 2;
const UNKNOWN_COST_MS = 0.02;
/** A namespace counts as present for this long after its last work. */
const PRESENT_MS = 5_000;

/**
 * A request takes several quick turns, to the store and to its provider. So when a namespace with nothing queued
 * begins work, the others' queues wait this long. They then have at least as long to themselves.
 */
const PRECEDENCE_MS = 3;
/** A namespace's estimates are raised, up to this factor, by how wrong they have lately proved. */
const MAX_COST_FACTOR = 50;

/** A step that cannot be cut may overrun. All that its namespace has queued then pauses, so that the others catch up. */
const OVERRUN_MS = 5;
/** Past this the others are delayed noticeably, and a longer pause of large work keeps that to under 1% of the time. */
const STALL_MS = 20;
const MAX_PAUSE_MS = 120_000;
/** A collection of garbage may fall into the step of any namespace, so a rare short stall is no more than an overrun. */
const FORGIVEN = { upToMs: 100, everyMs: 60_000 };

const largePauseMs = (tookMs: number): number =>
  Math.min(tookMs + 2 * Math.max(0, tookMs - STALL_MS) ** 2, 200 * tookMs, MAX_PAUSE_MS);

export interface CpuClock {
  /** Monotonic. */
  nowMs(): number;
  /** The CPU time that the thread has used. */
  usedMs(): number;
}

/** Before Node.js 22.19 only the whole process's is known. */
const cpuUsage = (process as { threadCpuUsage?(): NodeJS.CpuUsage }).threadCpuUsage ?? process.cpuUsage;

const systemCpuClock: CpuClock = {
  nowMs: () => performance.now(),
  usedMs() {
    const { user, system } = cpuUsage();
    return (user + system) / 1000;
  },
};

/** The cost of work on a large body or answer. It has a turn to itself. */
export const LARGE = Number.POSITIVE_INFINITY;

type Batch = { costMs: number; resume(): void }[];

class Queue {
  waiters: Batch = [];
  pausedUntilMs = 0;
  private forgivenAtMs = Number.NEGATIVE_INFINITY;

  forgives(tookMs: number, nowMs: number): boolean {
    if (tookMs <= STALL_MS || tookMs > FORGIVEN.upToMs || nowMs < this.forgivenAtMs + FORGIVEN.everyMs)
      return false;
    this.forgivenAtMs = nowMs;
    return true;
  }

  isReady(nowMs: number): boolean {
    return this.waiters.length > 0 && nowMs >= this.pausedUntilMs;
  }
}

/** One namespace's use of the thread. */
export class CpuShare {
  readonly small = new Queue();
  readonly large = new Queue();
  private readonly scheduler: Scheduler;
  private turnNumber = -1;
  private spentMs = 0;
  private costFactor = 1;
  private wasLarge = false;

  constructor(scheduler: Scheduler) {
    this.scheduler = scheduler;
  }

  /** How long its large work must still wait. */
  get pausedMs(): number {
    return this.scheduler.pausedMs(this.large);
  }

  /** Undefined if work of this estimated cost may begin now. Otherwise it resolves when it may. */
  turn(costMs: number): Promise<void> | undefined {
    const { scheduler } = this;
    const likelyMs = costMs * this.costFactor;
    if (this.hasRoomFor(likelyMs) && this.small.waiters.length === 0) {
      this.spentMs += likelyMs;
      return undefined;
    }
    return new Promise((resume) => {
      (costMs === LARGE ? this.large : this.small).waiters.push({ costMs, resume });
      scheduler.waiting.add(this);
    });
  }

  /** Runs work over as many turns as it takes. `check` may throw to end it. */
  async run<T>(steps: Steps<T>, check?: (spentMs: number) => void, costMs = LARGE): Promise<T> {
    const { clock } = this.scheduler;
    for (let spentMs = 0; ; ) {
      await this.turn(costMs);
      check?.(spentMs);
      const startMs = clock.nowMs();
      do {
        const step = steps.next();
        if (step.done) return step.value;
      } while (clock.nowMs() < startMs + SLICE_MS);
      spentMs += clock.nowMs() - startMs;
    }
  }

  /** For work whose cost is unknown. It begins as small work, which is timed, and goes on as large work. */
  runSoon<T>(steps: Steps<T>, check?: (spentMs: number) => void): T | Promise<T> {
    const begin = (): T | Promise<T> => {
      const { clock } = this.scheduler;
      const startMs = clock.nowMs();
      try {
        do {
          const step = steps.next();
          if (step.done) return step.value;
        } while (clock.nowMs() < startMs + FIRST_SLICE_MS);
        return this.run(steps, check);
      } finally {
        this.spentMs += clock.nowMs() - startMs;
      }
    };
    // Those that were resumed with it may have used up the turn.
    const resume = (): T | Promise<T> => (this.hasRoomFor(0) ? begin() : this.runSoon(steps, check));
    return this.turn(UNKNOWN_COST_MS)?.then(resume) ?? begin();
  }

  /** Takes the work to resume in this turn. Small and large work alternate. */
  next(nowMs: number, mayBeLarge: boolean): Batch | undefined {
    const { small, large } = this;
    const isLarge = mayBeLarge && large.isReady(nowMs) && !(this.wasLarge && small.isReady(nowMs));
    if (!isLarge && !small.isReady(nowMs)) return undefined;
    this.wasLarge = isLarge;
    if (isLarge) return large.waiters.splice(0, 1);
    let leftMs = this.scheduler.allowanceMs(this) / this.costFactor;
    const over = small.waiters.findIndex(({ costMs }) => {
      leftMs -= costMs;
      return leftMs < 0;
    });
    return small.waiters.splice(0, over < 0 ? small.waiters.length : Math.max(1, over));
  }

  /** Learns from what a batch took, and pauses after an overrun that others had to wait for. */
  account(batch: Batch, tookMs: number, nowMs: number, hasDelayed: boolean): void {
    const { small, large } = this;
    const costMs = batch.reduce((sum, each) => sum + each.costMs, 0);
    if (costMs !== LARGE) {
      const factor = (3 * this.costFactor + tookMs / Math.max(costMs, UNKNOWN_COST_MS)) / 4;
      this.costFactor = Math.min(Math.max(1, factor), MAX_COST_FACTOR);
    }
    if (tookMs < OVERRUN_MS || !hasDelayed) return;
    small.pausedUntilMs = nowMs + tookMs;
    const isLong = costMs === LARGE && !large.forgives(tookMs, nowMs);
    large.pausedUntilMs = Math.max(large.pausedUntilMs, nowMs + (isLong ? largePauseMs(tookMs) : tookMs));
  }

  private hasRoomFor(costMs: number): boolean {
    const { scheduler } = this;
    if (this.turnNumber !== scheduler.turnNumber) {
      this.turnNumber = scheduler.enter(this);
      this.spentMs = 0;
    }
    return this.spentMs + costMs <= scheduler.allowanceMs(this);
  }
}

/** Gives namespaces turns at the thread. */
export class Scheduler {
  readonly clock: CpuClock;
  /** In the order in which they get to do large work. */
  readonly waiting = new Set<CpuShare>();
  turnNumber = 0;
  private isScheduled = false;
  private isClosed = false;
  private timer: NodeJS.Timeout | undefined;
  private precedence: { share?: CpuShare; untilMs: number } = { untilMs: Number.NEGATIVE_INFINITY };
  private latest: CpuShare | undefined;
  private latestAtMs = Number.NEGATIVE_INFINITY;
  /** When a namespace other than `latest` last worked. */
  private otherAtMs = Number.NEGATIVE_INFINITY;

  constructor(clock: CpuClock = systemCpuClock) {
    this.clock = clock;
  }

  /** Notes a namespace's first work in this turn, and gives the turn's number. */
  enter(share: CpuShare): number {
    if (share !== this.latest) this.otherAtMs = this.latestAtMs;
    this.latest = share;
    this.latestAtMs = this.clock.nowMs();
    const isDue = this.waiting.size > 0 && this.latestAtMs >= this.precedence.untilMs + PRECEDENCE_MS;
    if (isDue && !this.waiting.has(share))
      this.precedence = { share, untilMs: this.latestAtMs + PRECEDENCE_MS };
    this.schedule();
    return this.turnNumber;
  }

  allowanceMs(share: CpuShare): number {
    return this.isAlone(share) ? TURN_MS.alone : TURN_MS.shared;
  }

  pausedMs({ pausedUntilMs }: Queue): number {
    return Math.max(0, pausedUntilMs - this.clock.nowMs());
  }

  /** Ends all pauses, so that a shutdown waits for none. */
  close(): void {
    this.isClosed = true;
    this.schedule();
  }

  private isAlone(share: CpuShare): boolean {
    return share === this.latest && this.latestAtMs - this.otherAtMs > PRESENT_MS;
  }

  private schedule(): void {
    if (this.isScheduled) return;
    this.isScheduled = true;
    setImmediate(this.nextTurn);
  }

  private readonly nextTurn = (): void => {
    this.isScheduled = false;
    this.turnNumber++;
    if (this.waiting.size === 0) return;
    clearTimeout(this.timer);
    const nowMs = this.isClosed ? Number.POSITIVE_INFINITY : this.clock.nowMs();
    let wakeAtMs = Number.POSITIVE_INFINITY;
    let hasLarge = false;
    let hasAny = false;
    for (const share of [...this.waiting]) {
      const { small, large } = share;
      const heldUntilMs = share === this.precedence.share ? 0 : this.precedence.untilMs;
      const batch = nowMs >= heldUntilMs ? share.next(nowMs, !hasLarge) : undefined;
      if (batch) {
        hasAny = true;
        this.resume(share, batch);
      }
      if (batch?.[0]?.costMs === LARGE) {
        hasLarge = true;
        this.waiting.delete(share);
        this.waiting.add(share);
      }
      if (small.waiters.length + large.waiters.length === 0) this.waiting.delete(share);
      for (const queue of [small, large])
        if (queue.waiters.length > 0)
          wakeAtMs = Math.min(wakeAtMs, Math.max(heldUntilMs, queue.pausedUntilMs));
    }
    if (hasAny) this.schedule();
    else if (this.waiting.size > 0) this.timer = setTimeout(() => this.schedule(), wakeAtMs - nowMs);
  };

  /** Node runs every promise reaction between two immediates, so the second sees all that the work took. */
  private resume(share: CpuShare, batch: Batch): void {
    const { clock } = this;
    let startMs = 0;
    let usedMs = 0;
    setImmediate(() => {
      [startMs, usedMs] = [clock.nowMs(), clock.usedMs()];
      for (const { resume } of batch) resume();
    });
    setImmediate(() => {
      const nowMs = clock.nowMs();
      // The first counts time that other processes had, and the second may count that of other threads.
      const tookMs = Math.min(nowMs - startMs, clock.usedMs() - usedMs);
      const othersAtMs = share === this.latest ? this.otherAtMs : this.latestAtMs;
      share.account(batch, tookMs, nowMs, startMs - othersAtMs <= PRESENT_MS);
    });
  }
}
