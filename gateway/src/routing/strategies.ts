import { hash } from "node:crypto";
import type { Strategy } from "../../../crds/src/routing-config.ts";
import type { SnapshotModel } from "../../../crds/src/snapshot/config.ts";

/** What a strategy may know of a target. */
export interface Standing {
  /** The same on every replica. */
  id: string;
  weight: number;
  /** USD for a million tokens in and a million out. Absent: unknown. */
  price?: number;
  /** To the first token. Absent: not measured lately. */
  latencyMs?: number;
  successRate: number;
  inFlight: number;
  /** The share of its rate limit that is left. */
  headroom: number;
}

export interface Circumstances {
  random(): number;
  /** How many requests the route has had. */
  turn: number;
  /** The id of the target that served last. */
  lastServed?: string;
  /** What tells one conversation from another. Absent: nothing does. */
  session?: string;
  scoring?: SnapshotModel["scoring"];
}

/** Orders the targets of one priority. Ties keep the declared order. */
type Order = <T extends Standing>(tier: readonly T[], circumstances: Circumstances) => readonly T[];

function lowestFirst<T>(items: readonly T[], rank: (item: T) => number): T[] {
  return items
    .map((item) => ({ item, rank: rank(item) }))
    .sort((a, b) => (a.rank === b.rank ? 0 : a.rank - b.rank))
    .map(({ item }) => item);
}

export function rotated<T>(items: readonly T[], turn: number): T[] {
  const first = turn % items.length;
  return [...items.slice(first), ...items.slice(0, first)];
}

/** A race of exponential clocks: each wins in proportion to its weight, and so does each among the rest. */
const finishTime = (roll: number, weight: number): number => -Math.log(1 - roll) / weight;

/** Rendezvous hashing: when a target leaves, only its own sessions move. */
export function bySession<T>(
  items: readonly T[],
  session: string,
  id: (item: T) => string,
  weight = (_: T) => 1,
) {
  const roll = (item: T): number =>
    hash("sha1", `${id(item)}\n${session}`, "buffer").readUInt32BE() / 2 ** 32;
  return lowestFirst(items, (item) => finishTime(roll(item), weight(item)));
}

const weighted: Order = (tier, { random }) => lowestFirst(tier, ({ weight }) => finishTime(random(), weight));

const DEFAULT_SCORING = { successRate: 40, latency: 30, price: 30 };

const scored: Order = (tier, { scoring = DEFAULT_SCORING }) => {
  const least = (values: (number | undefined)[]): number =>
    Math.min(...values.filter((value) => value !== undefined));
  const fastest = least(tier.map(({ latencyMs }) => latencyMs));
  const cheapest = least(tier.map(({ price }) => price));
  const nearness = (best: number, value: number): number => (value <= best ? 1 : best / value);
  return lowestFirst(
    tier,
    ({ successRate, latencyMs, price }) =>
      -scoring.successRate * successRate -
      scoring.latency * (latencyMs === undefined ? 1 : nearness(fastest, latencyMs)) -
      scoring.price * (price === undefined ? 0 : nearness(cheapest, price)),
  );
};

export const strategies: Record<Strategy, Order> = {
  ordered: (tier) => tier,
  weighted,
  "round-robin": (tier, { turn }) => rotated(tier, turn),
  random: (tier, { random }) => lowestFirst(tier, () => random()),
  sticky: (tier, { lastServed }) =>
    rotated(
      tier,
      Math.max(
        0,
        tier.findIndex(({ id }) => id === lastServed),
      ),
    ),
  cheapest: (tier) => lowestFirst(tier, ({ price = Number.POSITIVE_INFINITY }) => price),
  // One that has no recent measurement goes first, and so gets one.
  fastest: (tier) => lowestFirst(tier, ({ latencyMs = -1 }) => latencyMs),
  "least-busy": (tier, { turn }) =>
    lowestFirst(rotated(tier, turn), ({ inFlight, weight }) => inFlight / weight),
  headroom: (tier) => lowestFirst(tier, ({ headroom }) => -headroom),
  session: (tier, circumstances) =>
    circumstances.session === undefined
      ? weighted(tier, circumstances)
      : bySession(
          tier,
          circumstances.session,
          ({ id }) => id,
          ({ weight }) => weight,
        ),
  scored,
};
