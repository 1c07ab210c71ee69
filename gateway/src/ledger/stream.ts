import { promisify } from "node:util";
import { constants, gunzip, gzip } from "node:zlib";
import { type Store, script } from "../store/store.ts";
import type { RecordSink } from "./record.ts";

export const STREAM_KEY = "signalbox:ledger:{v1}:stream";
/** The size of the stream's batches, since its length says little of its memory. */
const BYTES_KEY = "signalbox:ledger:{v1}:bytes";
const KEYS = [STREAM_KEY, BYTES_KEY];

const ADD = script(`
local held = redis.call("XLEN", KEYS[1]) > 0 and tonumber(redis.call("GET", KEYS[2])) or 0
if held > 0 and held + #ARGV[1] > tonumber(ARGV[2]) then return 0 end
redis.call("XADD", KEYS[1], "*", "records", ARGV[1])
redis.call("SET", KEYS[2], held + #ARGV[1])
return 1`);

// XDEL comes first, so that a server that is out of memory still runs it.
const REMOVE = script(`
for at = 1, #ARGV, 2 do
  if redis.call("XDEL", KEYS[1], ARGV[at]) == 1 then redis.call("DECRBY", KEYS[2], ARGV[at + 1]) end
end`);

/** A full stream refuses, and never trims: the gateway then knows what it loses. */
export const streamSink =
  (store: Store, maxBytes: number): RecordSink =>
  async (records) => {
    const packed = await promisify(gzip)(JSON.stringify(records), { level: constants.Z_BEST_SPEED });
    if (await store.evaluate(ADD, KEYS, [packed, maxBytes])) return;
    throw new Error(`Its stream holds its limit of ${maxBytes} bytes. Check that the admin component runs.`);
  };

export interface StreamEntry {
  id: string;
  packed: Buffer;
}

export async function oldestEntries(store: Store, count: number): Promise<StreamEntry[]> {
  const entries = await store.run((client) => client.xrangeBuffer(STREAM_KEY, "-", "+", "COUNT", count));
  return entries.map(([id, [, packed = Buffer.alloc(0)]]) => ({ id: id.toString(), packed }));
}

const MAX_UNPACKED_BYTES = 64 * 1024 * 1024;

export const unpack = async ({ packed }: StreamEntry): Promise<unknown> =>
  JSON.parse((await promisify(gunzip)(packed, { maxOutputLength: MAX_UNPACKED_BYTES })).toString());

export async function removeEntries(store: Store, entries: StreamEntry[]): Promise<void> {
  await store.evaluate(
    REMOVE,
    KEYS,
    entries.flatMap(({ id, packed }) => [id, packed.length]),
  );
}

export const streamBytes = async (store: Store): Promise<number> =>
  Number(await store.run((client) => client.get(BYTES_KEY)));
