import type { Archive } from "./archive.ts";
import { type Counter, NEVER, type Purse, type Reading } from "./counter-store.ts";
import { MAX_PURSES, placesOf } from "./room.ts";

/** A call names this many of a credit's grants that have room, and more only for a charge that spans them. */
export const WINDOW_PURSES = 64;

/** Stands for the grants with room that a call leaves out. No real id has a line break. */
export const REST = "\n";

export interface PurseWindow {
  /** With `windowStamp`, the script refuses the call unless that is its archive's. */
  sent: Counter & { windowStamp?: string };
  /** The reading of all the purses, from that of those sent and the JSON of the entries that the call read. */
  widen(reading: Reading, spent: string): Reading;
}

/** The part of a long list of purses that a call needs: the pools, and the first grants with room. */
export function windowOf(counter: Counter, archive: Archive, width: number): PurseWindow {
  const { purses } = counter;
  if (purses.length <= width) return { sent: counter, widen: (reading) => reading };
  const rest: Purse = { id: REST, cap: 0, untilMs: NEVER, grainMs: 1 };
  const sent: Purse[] = [];
  const sentAt = new Map<number, number>();
  const used: number[] = [];
  let [places, grants, isOutOfPlaces] = [archive.places, 0, false];
  for (const purse of purses) {
    const archived = archive.used.get(purse.id);
    if (archived === undefined) places += placesOf(purse.id);
    const hasPlace = archived !== undefined || places <= MAX_PURSES;
    const room = Math.max(0, purse.cap - (archived ?? 0));
    const index = used.push(hasPlace ? (archived ?? 0) : purse.cap) - 1;
    const isPool = !purse.id.includes("/") && sent.length < 2 * width;
    // The last purse takes what is over.
    const isLast = hasPlace && index === purses.length - 1;
    if (isPool || isLast || (room > 0 && grants++ < width)) sentAt.set(index, sent.push(purse) - 1);
    else if (!hasPlace) isOutOfPlaces = true;
    else if (room > 0) {
      if (rest.cap === 0) sent.push(rest);
      rest.cap += room;
    }
  }
  return {
    sent: { ...counter, purses: sent, windowStamp: archive.stamp },
    widen(reading, spent) {
      const unsent = new Map<string, number>();
      for (const [id, , amount] of JSON.parse(spent)) unsent.set(id, (unsent.get(id) ?? 0) + amount);
      for (const { id } of sent) unsent.delete(id);
      const all =
        unsent.size > 0 ? purses.map(({ id }, index) => unsent.get(id) ?? used[index] ?? 0) : [...used];
      for (const [index, at] of sentAt) all[index] = reading.used[at] ?? 0;
      return { ...reading, used: all, lacks: reading.lacks ?? (isOutOfPlaces ? "purses" : undefined) };
    },
  };
}
