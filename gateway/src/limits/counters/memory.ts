import {
  type Batch,
  type Claim,
  type Counter,
  type CounterStore,
  HOLD_MS,
  NEVER,
  type Outcome,
  type Reading,
} from "./counter-store.ts";
import { countsUsage, familyIdOf } from "./keys.ts";
import { roomOf, Tally } from "./tally.ts";
import { isWorthSaving, type SavedCounter } from "./transfer.ts";

const SWEEP_INTERVAL_MS = 60_000;

interface Kept {
  tally: Tally;
  holds: Map<string, { untilMs: number; amount: number }>;
}

/** A counter during one batch. */
interface Opened extends Kept {
  counter: Counter;
  family: Map<string, Kept>;
  held: number;
  reading: Reading;
}

const endOf = ({ tally, holds }: Kept): number =>
  Math.max(tally.endMs, ...[...holds.values()].map(({ untilMs }) => untilMs));

/** Counters for a gateway that is one process. */
export class MemoryCounters implements CounterStore {
  readonly isSharded = false;
  private readonly families = new Map<string, Map<string, Kept>>();
  private readonly lastBatches = new Map<string, { sequence: number; admitted: boolean[] }>();
  private readonly pods = new Map<string, number>();
  private sweptMs = 0;

  async apply({ writer, nowMs, counters, admissions }: Batch): Promise<Outcome> {
    const last = writer && this.lastBatches.get(writer.pod);
    if (last && last.sequence >= writer.sequence) return { admitted: last.admitted, readings: [] };
    if (nowMs - this.sweptMs >= SWEEP_INTERVAL_MS) this.sweep(nowMs);

    const opened = counters.map((counter) => this.open(counter, writer?.pod, nowMs));
    const admitted = admissions.map((claims) => admit(claims, opened));
    for (const each of opened) {
      each.reading.opensAtMs = each.tally.opensAtMs(each.counter.purses);
      if (writer) keep(each, writer.pod, nowMs);
    }
    if (writer) this.lastBatches.set(writer.pod, { sequence: writer.sequence, admitted });
    return { admitted, readings: opened.map(({ reading }) => reading) };
  }

  async announce(pod: string, nowMs: number, untilMs: number): Promise<number> {
    this.pods.set(pod, untilMs);
    for (const [each, endMs] of this.pods) if (endMs <= nowMs) this.pods.delete(each);
    return this.pods.size;
  }

  /** The money counters, for a checkpoint. */
  saved(nowMs: number): SavedCounter[] {
    const saved: SavedCounter[] = [];
    for (const [familyId, family] of this.families) {
      const [owner = ""] = familyId.split(" ");
      for (const [id, { tally }] of family) {
        const entries = countsUsage(id) ? tally.entriesAt(nowMs) : [];
        const counter: SavedCounter = {
          owner,
          id,
          spent: entries.map(({ purse, untilMs, amount }) => [purse, untilMs, amount, 0, []]),
        };
        if (isWorthSaving(counter, nowMs)) saved.push(counter);
      }
    }
    return saved;
  }

  /** Never lowers spend. True if it raised any. */
  load({ owner, id, spent }: SavedCounter, nowMs: number): boolean {
    const family = this.familyOf(owner, familyIdOf(id));
    const kept = family.get(id) ?? { tally: new Tally(), holds: new Map() };
    const isRaised = kept.tally.raiseTo(Tally.of(spent), nowMs);
    if (isRaised) family.set(id, kept);
    return isRaised;
  }

  private familyOf(owner: string, id = ""): Map<string, Kept> {
    const family = this.families.get(`${owner} ${id}`) ?? new Map<string, Kept>();
    this.families.set(`${owner} ${id}`, family);
    return family;
  }

  private open(counter: Counter, writer: string | undefined, nowMs: number): Opened {
    const family = this.familyOf(counter.owner, counter.family?.id ?? familyIdOf(counter.id));
    const { tally, holds }: Kept = family.get(counter.id) ?? { tally: new Tally(), holds: new Map() };
    tally.expire(nowMs);
    for (const debt of counter.debts) if (debt.untilMs > nowMs) tally.spend(counter.purses, debt);

    let heldByOthers = 0;
    for (const [pod, { untilMs, amount }] of holds) {
      if (pod === writer || untilMs <= nowMs) holds.delete(pod);
      else heldByOthers += amount;
    }
    const reading = { used: tally.used(counter.purses), heldByOthers, opensAtMs: 0, isCrowded: false };
    return { counter, family, tally, holds, held: counter.held, reading };
  }

  private sweep(nowMs: number): void {
    this.sweptMs = nowMs;
    for (const family of this.families.values()) {
      for (const [id, kept] of family) if (endOf(kept) <= nowMs) family.delete(id);
    }
  }
}

function admit(claims: Claim[], opened: Opened[]): boolean {
  const pairs = claims.map((claim) => [claim, opened[claim.counter] as Opened] as const);
  const refusals = pairs.filter(([{ spend, hold, isChecked }, { counter, family, tally, held, reading }]) => {
    const isNew = spend + hold > 0 && !family.has(counter.id);
    if (isNew && counter.family && family.size >= counter.family.max) reading.isCrowded = true;
    const room = roomOf(counter.purses, tally.used(counter.purses));
    return (isNew && reading.isCrowded) || (isChecked && room <= held + reading.heldByOthers);
  });
  if (refusals.length > 0) return false;

  for (const [{ spend, hold }, each] of pairs) {
    each.tally.spend(each.counter.purses, { amount: spend, untilMs: NEVER });
    each.held += hold;
    if (spend + hold > 0) each.family.set(each.counter.id, each);
  }
  return true;
}

function keep({ counter, family, tally, holds, held }: Opened, pod: string, nowMs: number): void {
  if (held > 0) holds.set(pod, { untilMs: nowMs + HOLD_MS, amount: held });
  tally.expire(nowMs);
  const kept = { tally, holds };
  if (endOf(kept) > nowMs) family.set(counter.id, kept);
  else family.delete(counter.id);
}
