import type { Clock } from "../clock.ts";
import { nameKey } from "../limits/counters/keys.ts";
import {
  type EncodedCounter,
  encodeCounter,
  mergeEncoded,
  readCounters,
} from "../limits/counters/transfer.ts";
import { type Store, StoreUnavailable } from "../store/store.ts";
import { MAX_CHECKPOINT_BYTES, mostImportant, sizeOf } from "./checkpoint.ts";
import type { Collected } from "./checkpointer.ts";
import type { Refiller } from "./refiller.ts";

/**
 * The store's money counters. Each that differs from the last checkpoint is merged with it first, so that a store
 * which has lost spend is refilled, and never replaces a better checkpoint.
 */
export async function collectFromStore(
  store: Store,
  refiller: Refiller,
  last: EncodedCounter[],
  clock?: Clock,
): Promise<Collected> {
  if (!store.isUp) throw new StoreUnavailable("it is not connected", false);
  let read: EncodedCounter[] = [];
  let [bytes, total] = [0, 0];
  for await (const page of readCounters(store, clock)) {
    for (const counter of page.counters.map(encodeCounter)) {
      read.push(counter);
      bytes += sizeOf(counter);
      total++;
    }
    if (bytes <= 2 * MAX_CHECKPOINT_BYTES) continue;
    read = mostImportant(read, MAX_CHECKPOINT_BYTES);
    bytes = MAX_CHECKPOINT_BYTES;
  }

  const counters = new Map(read.map((counter) => [nameKey(counter), counter]));
  const changed = last.filter((counter) => counters.get(nameKey(counter))?.spent !== counter.spent);
  let raised = 0;
  for (const { result, ...counter } of await mergeEncoded(store, changed, clock)) {
    if (result === "raised") raised++;
    if (counter.spent !== "[]") counters.set(nameKey(counter), counter);
    else if (counters.delete(nameKey(counter))) total--;
  }
  if (raised > 0) await refiller.report(raised);
  return { counters: [...counters.values()], total: Math.max(total, counters.size) };
}
