import type { Kind } from "../../../crds/src/resource.ts";
import type { SnapshotCredit, SnapshotLimit } from "../../../crds/src/snapshot/limits.ts";
import type { Counter, CounterStore, Reading } from "./counters/counter-store.ts";
import { isSplit, type Limited, liveParts, metersOf, purseIdOf, spanOf } from "./meter.ts";
import { roomIn, type Standing, sumOf, Tab } from "./tab.ts";

/** Money is in billionths of a dollar. */
export interface Balance {
  kind: Kind;
  /** `namespace/name`. */
  resource: string;
  /** For credit: a total in dollars, of all that has not expired. */
  limit: SnapshotLimit;
  /** For `concurrent`, the requests in flight. */
  used: number;
  reserved: number;
  remaining: number;
  /** Of a day, week or month. */
  startMs?: number;
  endMs?: number;
  /** It counts the namespace's calls to its own Providers. */
  isApart?: boolean;
  /** Set for a key's credit. */
  credits?: (SnapshotCredit & { remaining: number; refillsAtMs?: number })[];
}

/** One for each limit on the counter. */
export function balancesOf(standing: Standing, nowMs: number): Balance[] {
  const { meter, purses, held } = standing;
  const { kind, resource, credits, isApart } = meter;
  const isSlots = meter.limit.unit === "concurrent";
  const used = isSlots ? held : sumOf(standing.used);
  const common = { kind, resource, isApart, used, reserved: isSlots ? 0 : held };
  if (!credits) {
    return meter.limits.map((limit) => ({
      ...common,
      limit,
      remaining: Math.max(0, limit.amount - used),
      ...spanOf(limit, nowMs),
    }));
  }
  let parts: Balance["credits"];
  const limit = { ...meter.limit, amount: sumOf(purses.map(({ cap }) => cap)) };
  return [
    {
      ...common,
      limit,
      remaining: roomIn(standing),
      // There may be thousands, and most requests never look at them.
      get credits() {
        parts ??= partsOf(standing, liveParts(credits, nowMs));
        return parts;
      },
    },
  ];
}

function partsOf({ purses, used }: Standing, parts: SnapshotCredit[]): Balance["credits"] {
  const indexes = new Map(purses.map(({ id }, index) => [id, index]));
  return parts.map((part) => {
    const index = indexes.get(purseIdOf(part)) ?? -1;
    const remaining = Math.max(0, part.nanoUsd - (used[index] ?? 0));
    return { ...part, remaining, refillsAtMs: part.refill && purses[index]?.untilMs };
  });
}

/**
 * A resource's limits and credit as they stand, in one call that changes nothing. Limits with `each` have no one
 * balance, and are left out; with `keyId`, those with `each: key` are read in place of the others.
 * Rejects if the store is down.
 */
export async function readBalances(
  store: CounterStore,
  kind: Kind,
  resource: Limited,
  nowMs: number,
  keyId?: string,
): Promise<Balance[]> {
  const tabs = metersOf(kind, resource)
    .filter((meter) => (keyId ? meter.limit.each === "key" : !isSplit(meter)))
    .map((meter) => new Tab(meter, keyId ? { id: keyId, isCallerChosen: false } : undefined));
  if (tabs.length === 0) return [];
  const counters = tabs.map((tab) => tab.takeCounter(nowMs));
  const { readings } = await store.apply({ nowMs, counters, admissions: [] });
  return tabs.flatMap((tab, index) => {
    tab.learn(counters[index] as Counter, readings[index] as Reading);
    return balancesOf(tab.standing(), nowMs);
  });
}
