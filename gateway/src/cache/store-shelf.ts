import type { Runtime } from "../runtime.ts";
import { FAIR_EVICTION } from "../store/fair-eviction.ts";
import { type Store, StoreUnavailable, script } from "../store/store.ts";
import { ENTRY_OVERHEAD_BYTES, type Shelf } from "./shelf.ts";

const PREFIX = "signalbox:{cache}:";
const LEDGER_KEYS = ["ages", "sizes", "queue", "totals"].map((name) => PREFIX + name);
const claimKey = (id: string): string => `${PREFIX}claim:${id}`;

/** For a server with no `maxmemory`. */
const DEFAULT_MAX_BYTES = 256 * 1024 * 1024;
/** A pod that dies keeps the others waiting for this long at most. */
const CLAIM_MS = 9_000;

// The server evicts nothing, so the cache keeps to a quarter of it, and gives way when counters need the room.
const PUT = script(`
local entry, order, sizes, queue, totals = unpack(KEYS)
${FAIR_EVICTION}
local bytes, ttl, size, bound, namespace = ARGV[1], ARGV[2], tonumber(ARGV[3]), tonumber(ARGV[4]), ARGV[5]
local total = tonumber(redis.call('HGET', sizes, 'total') or 0)

local memory = redis.pcall('INFO', 'memory')
local most = type(memory) == 'string' and tonumber(string.match(memory, '\\nmaxmemory:(%d+)')) or 0
if most > 0 then
  local free = most * 0.8 - tonumber(string.match(memory, 'used_memory:(%d+)'))
  bound = math.min(most / 4, total + free)
end

local function remove(key)
  total = total - tonumber(redis.call('HGET', sizes, key) or 0)
  redis.call('DEL', key)
  redis.call('HDEL', sizes, key)
end

leave(namespace, entry, redis.call('HGET', sizes, entry) or 0)
remove(entry)
for _ = 1, 2048 do
  local oldest = total + size > bound and evict()
  if not oldest then break end
  remove(oldest)
end
if total + size <= bound then
  local now = redis.call('TIME')
  redis.call('SET', entry, bytes, 'PX', ttl)
  join(namespace, entry, size, now[1] + now[2] / 1e6)
  redis.call('HSET', sizes, entry, size)
  total = total + size
end
redis.call('HSET', sizes, 'total', total)
`);

/** Shared by every pod. */
export class StoreShelf implements Shelf {
  private readonly store: Store;
  private readonly runtime: Runtime;

  constructor(store: Store, runtime: Runtime) {
    this.store = store;
    this.runtime = runtime;
  }

  async get(id: string): Promise<Buffer | undefined> {
    return (await this.store.run((client) => client.getBuffer(PREFIX + id)).catch(this.shrug)) ?? undefined;
  }

  async put(id: string, bytes: Buffer, ttlMs: number, namespace: string): Promise<void> {
    const args = [bytes, ttlMs, bytes.length + ENTRY_OVERHEAD_BYTES, DEFAULT_MAX_BYTES, namespace];
    await this.store.evaluate(PUT, [PREFIX + id, ...LEDGER_KEYS], args).catch(this.shrug);
  }

  async claim(id: string) {
    const { store, runtime, shrug } = this;
    const key = claimKey(id);
    const taken = await store.run((client) => client.set(key, "", "PX", CLAIM_MS, "NX")).catch(shrug);
    if (taken === null) return undefined;
    const renew = (): void => {
      store.run((client) => client.pexpire(key, CLAIM_MS)).catch(shrug);
      stopRenewing = runtime.clock.after(CLAIM_MS / 3, renew);
    };
    let stopRenewing = runtime.clock.after(CLAIM_MS / 3, renew);
    return async () => {
      stopRenewing();
      await store.run((client) => client.del(key)).catch(shrug);
    };
  }

  async isClaimed(id: string): Promise<boolean> {
    return (await this.store.run((client) => client.exists(claimKey(id))).catch(this.shrug)) === 1;
  }

  /** The store reports its own outages. */
  private readonly shrug = (error: Error): undefined => {
    if (error instanceof StoreUnavailable) return;
    this.runtime.log.error({ reason: error.message }, "the store refused a call of the cache");
  };
}
