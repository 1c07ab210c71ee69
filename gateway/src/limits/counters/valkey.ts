import { type Store, script } from "../../store/store.ts";
import { APPLY } from "./apply-script.ts";
import {
  type Batch,
  type Counter,
  type CounterStore,
  NEVER,
  type Outcome,
  PRESENCE_MS,
} from "./counter-store.ts";
import { countsUsage, epochsKeyOf, keyOf, PREFIX } from "./keys.ts";

const ANNOUNCE = script(`
redis.call('ZADD', KEYS[1], ARGV[3], ARGV[1])
redis.call('ZREMRANGEBYSCORE', KEYS[1], '-inf', ARGV[2])
redis.call('PEXPIRE', KEYS[1], ${PRESENCE_MS})
return redis.call('ZCARD', KEYS[1])
`);

type Reply = [verdicts: string, readings: [number[], number, number, 0 | 1][]];

const isMoney = ({ id, purses }: Counter): boolean =>
  countsUsage(id) &&
  (!id.startsWith("tokens:") || purses.some(({ grainMs }) => grainMs === 1 || grainMs === NEVER));

export class ValkeyCounters implements CounterStore {
  readonly isSharded: boolean;
  private readonly store: Store;

  constructor(store: Store) {
    this.store = store;
    this.isSharded = store.isCluster;
  }

  async apply(batch: Batch): Promise<Outcome> {
    const shard = (this.isSharded && batch.counters[0]?.owner) || "all";
    const batchKey = keyOf(shard, `batch:${batch.writer?.pod}`);
    const keys = [batchKey, batchKey];
    for (const counter of batch.counters) {
      const { owner, id, family } = counter;
      const key = keyOf(owner, id);
      keys.push(
        key,
        family ? keyOf(owner, `${family.id}:members`) : key,
        isMoney(counter) ? epochsKeyOf(owner, id) : key,
      );
    }
    const args = [batch.nowMs, JSON.stringify(batch), 0, 0, ...batch.counters.map(() => "")];
    const [verdicts, readings] = await this.store.evaluate<Reply>(APPLY, keys, args);
    return {
      admitted: [...verdicts].map((verdict) => verdict === "1"),
      readings: readings.map(([used, heldByOthers, opensAtMs, isCrowded]) => ({
        used,
        heldByOthers,
        opensAtMs,
        isCrowded: isCrowded === 1,
      })),
    };
  }

  announce(pod: string, nowMs: number, untilMs: number): Promise<number> {
    return this.store.evaluate(ANNOUNCE, [`${PREFIX}:pods`], [pod, nowMs, untilMs]);
  }
}
