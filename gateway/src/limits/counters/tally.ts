import { type Debt, NEVER, type Purse } from "./counter-store.ts";
import { MAX_PURSES, placesOf } from "./room.ts";

interface Entry {
  purse: string;
  untilMs: number;
  amount: number;
}

/** What the purses can still give. One that is overdrawn takes nothing from the others. */
export const roomOf = (purses: readonly Purse[], used: readonly number[]): number =>
  purses.reduce((room, { cap }, index) => room + Math.max(0, cap - (used[index] ?? 0)), 0);

/** What one counter has spent. The script in apply-script.ts does the same within the store. */
export class Tally {
  private entries: Entry[] = [];
  /** The same, by purse. */
  private purses = new Map<string, Entry[]>();

  get size(): number {
    return this.entries.length;
  }

  /** Zero if it holds nothing. */
  get endMs(): number {
    return this.entries.reduce((endMs, { untilMs }) => Math.max(endMs, untilMs), 0);
  }

  /** `[purse, untilMs, amount]`, as the store has them. */
  static of(entries: readonly [string, number, number, ...unknown[]][]): Tally {
    const tally = new Tally();
    tally.replace(entries.map(([purse, untilMs, amount]) => ({ purse, untilMs, amount })));
    return tally;
  }

  /** Takes the other's entries for each purse of which it has spent more. True if there was one. */
  raiseTo(other: Tally, nowMs: number): boolean {
    const [mine, theirs] = [this.entriesAt(nowMs), other.entriesAt(nowMs)];
    const lead = new Map<string, number>();
    for (const { purse, amount } of theirs) lead.set(purse, (lead.get(purse) ?? 0) + amount);
    for (const { purse, amount } of mine) lead.set(purse, (lead.get(purse) ?? 0) - amount);
    const isBehind = ({ purse }: Entry): boolean => (lead.get(purse) ?? 0) > 0;
    this.replace([...mine.filter((entry) => !isBehind(entry)), ...theirs.filter(isBehind)]);
    return theirs.some(isBehind);
  }

  entriesAt(nowMs: number): Entry[] {
    return this.entries.filter(({ untilMs, amount }) => untilMs > nowMs && amount > 0);
  }

  expire(nowMs: number): void {
    const live = this.entriesAt(nowMs);
    if (live.length < this.entries.length) this.replace(live);
  }

  used(purses: readonly Purse[]): number[] {
    return purses.map(({ id }) => this.purses.get(id)?.reduce((sum, { amount }) => sum + amount, 0) ?? 0);
  }

  /** Fills the purses in order. The last one takes what is over. */
  spend(purses: readonly Purse[], { amount, untilMs }: Debt): void {
    const used = purses.length > 1 ? this.used(purses) : [];
    let left = amount;
    for (const [index, purse] of purses.entries()) {
      const isLast = index === purses.length - 1;
      const part = isLast ? left : Math.min(left, Math.max(0, purse.cap - (used[index] ?? 0)));
      if (part !== 0) this.add(purse, Math.min(untilMs, purse.untilMs), part);
      left -= part;
    }
  }

  add({ id, grainMs }: Purse, untilMs: number, amount: number): void {
    const step = Math.floor(untilMs / grainMs);
    const entries = this.purses.get(id) ?? [];
    const entry = entries.findLast((each) => Math.floor(each.untilMs / grainMs) === step);
    if (entry) {
      entry.amount = Math.max(0, entry.amount + amount);
      entry.untilMs = Math.max(entry.untilMs, untilMs);
    } else if (amount > 0) this.keep({ purse: id, untilMs, amount });
  }

  /** The purses that it has no place to remember. */
  unplaced(purses: readonly Purse[]): Set<Purse> {
    let places = 0;
    for (const id of this.purses.keys()) places += placesOf(id);
    return new Set(
      purses.filter(({ id }) => {
        if (this.purses.has(id)) return false;
        places += placesOf(id);
        return places > MAX_PURSES;
      }),
    );
  }

  opensAtMs(purses: readonly Purse[]): number {
    const used = this.used(purses);
    if (roomOf(purses, used) > 0) return 0;
    let opensAtMs = NEVER;
    for (const [index, { id, cap }] of purses.entries()) {
      let left = used[index] ?? 0;
      for (const { untilMs, amount } of this.purses.get(id)?.toSorted((a, b) => a.untilMs - b.untilMs) ??
        []) {
        left -= amount;
        if (left < cap) opensAtMs = Math.min(opensAtMs, untilMs);
      }
    }
    return opensAtMs;
  }

  private keep(entry: Entry): void {
    const entries = this.purses.get(entry.purse);
    if (entries) entries.push(entry);
    else this.purses.set(entry.purse, [entry]);
    this.entries.push(entry);
  }

  private replace(entries: Entry[]): void {
    [this.entries, this.purses] = [[], new Map()];
    for (const entry of entries) this.keep(entry);
  }
}
