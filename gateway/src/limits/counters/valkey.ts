import type { Clock } from "../../clock.ts";
import { type Store, script } from "../../store/store.ts";
import { APPLY } from "./apply-script.ts";
import {
  type Batch,
  type Counter,
  type CounterStore,
  NEVER,
  type Outcome,
  PRESENCE_MS,
  type Reading,
} from "./counter-store.ts";
import { CLOCK } from "./epochs-script.ts";
import { countsUsage, epochsKeyOf, keyOf, membersIdOf, PREFIX } from "./keys.ts";
import { PRESSURE } from "./room.ts";
import { type Growth, StoreRoom } from "./store-room.ts";
import type { EncodedCounter } from "./transfer.ts";

const ANNOUNCE = script(`${CLOCK}
redis.call('ZADD', KEYS[1], whole(now + ARGV[3]), ARGV[2])
redis.call('ZREMRANGEBYSCORE', KEYS[1], '-inf', whole(now))
redis.call('PEXPIRE', KEYS[1], ${PRESENCE_MS})
return redis.call('ZCARD', KEYS[1])
`);

type RawReading = [number[], number, number, 0 | 1, number, Reading["lacks"]?];
type Reply = [] | [verdicts: string, readings: RawReading[], spent: string[], growths: Growth[]];

/** Dollars, credit, or tokens that are not in a sliding window. */
export const isMoney = ({ id, purses }: Counter): boolean =>
  countsUsage(id) &&
  (!id.startsWith("tokens:") || purses.some(({ grainMs }) => grainMs === 1 || grainMs === NEVER));

/** What has ended is for the store's clock to say, so that no pod's clock can end it for the others. */
export class ValkeyCounters implements CounterStore {
  protected readonly store: Store;
  private readonly clock: Clock | undefined;
  private readonly room: StoreRoom;

  /** `clock` stands in for the store's own. */
  constructor(store: Store, clock?: Clock) {
    this.store = store;
    this.clock = clock;
    this.room = new StoreRoom(store, clock);
  }

  get isSharded(): boolean {
    return this.store.isCluster;
  }

  now(): number {
    return (this.clock ?? this.store).now();
  }

  isFull(namespace: string): boolean {
    this.room.add([]);
    return this.room.pressures.get(namespace) === PRESSURE.full;
  }

  async apply(batch: Batch): Promise<Outcome> {
    const applied = await this.applyUnlessBehind(batch, () => undefined);
    if (applied) return applied.outcome;
    throw new Error("The store is behind, though it was compared with nothing.");
  }

  async announce(pod: string, nowMs: number, untilMs: number): Promise<number> {
    const args = [this.clock?.now() ?? "", pod, Math.max(0, untilMs - nowMs)];
    const [replicas] = await Promise.all([
      this.store.evaluate<number>(ANNOUNCE, [`${PREFIX}:pods`], args),
      this.store.syncClock(),
      this.room.report(),
    ]);
    return replicas;
  }

  /** Undefined, with nothing changed, if the store lacks the receipt or some spend that was read before. */
  protected async applyUnlessBehind(
    batch: Batch,
    lastRead: (counter: Counter) => string | undefined,
    receipt?: { key: string; expected: number; next: number },
  ): Promise<{ outcome: Outcome; moneyCounters: EncodedCounter[] } | undefined> {
    const shard = (this.isSharded && batch.counters[0]?.owner) || "all";
    const batchKey = keyOf(shard, `batch:${batch.writer?.pod}`);
    const keys = [batchKey, receipt?.key ?? batchKey];
    const args = [this.clock?.now() ?? "", JSON.stringify(batch), receipt?.expected ?? 0, receipt?.next ?? 0];
    args.push(JSON.stringify(Object.fromEntries(this.room.pressures)));
    for (const counter of batch.counters) {
      const { owner, id, family, tenant } = counter;
      const key = keyOf(owner, id);
      const hasEpochs = isMoney(counter);
      keys.push(
        key,
        family ? keyOf(owner, membersIdOf(family.id, tenant)) : key,
        hasEpochs ? epochsKeyOf(owner, id) : key,
      );
      args.push((hasEpochs && lastRead(counter)) || "");
    }
    const reply = await this.store.evaluate<Reply>(APPLY, keys, args);
    if (reply.length === 0) return undefined;
    const [verdicts, readings, spent, growths] = reply;
    this.room.add(growths);
    return {
      outcome: {
        admitted: [...verdicts].map((verdict) => verdict === "1"),
        readings: readings.map(([used, heldByOthers, opensAtMs, isCrowded, entries, lacks]) => ({
          used,
          heldByOthers,
          opensAtMs,
          isCrowded: isCrowded === 1,
          entries,
          lacks,
        })),
      },
      moneyCounters: batch.counters.flatMap(({ owner, id, tenant }, index) =>
        spent[index] ? { owner, id, tenant, spent: spent[index] } : [],
      ),
    };
  }
}
