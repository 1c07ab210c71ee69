import { createHash } from "node:crypto";
import { z } from "zod";
import type { Clock } from "../../clock.ts";
import { type Store, script } from "../../store/store.ts";
import { NEVER } from "./counter-store.ts";
import { EPOCHS, MAX_EPOCHS } from "./epochs-script.ts";
import {
  type CounterName,
  countsUsage,
  epochsKeyOf,
  familyIdOf,
  keyOf,
  membersIdOf,
  PREFIX,
} from "./keys.ts";

export const COUNTERS_VERSION = 1;

const SCAN_COUNT = 1000;
/** A script blocks the store while it runs. */
const COUNTERS_PER_CALL = 100;
const HOUR_MS = 3_600_000;

const whole = z
  .number()
  .min(0)
  .max(2 ** 63)
  .refine(Number.isInteger);
const epochs = z.array(z.tuple([whole, whole])).max(MAX_EPOCHS);
/** `[purse, untilMs, amount, grainMs, [[epoch, amount]]]`, as epochs-script.ts explains. */
const entry = z
  .tuple([z.string().regex(/^[ -~]*$/), whole.max(NEVER), whole, whole, epochs])
  .refine(([, , amount, , parts]) => parts.reduce((sum, [, part]) => sum + part, 0) <= amount);
const savedCounter = z.object({
  owner: z.string().regex(/^[A-Za-z]+\/[^{}]+$/),
  id: z
    .string()
    .regex(/^[ -~]+$/)
    .refine(countsUsage),
  tenant: z
    .string()
    .regex(/^[ -~]+$/)
    .optional(),
  spent: z.array(entry),
});
const counterPage = z.object({ version: z.literal(COUNTERS_VERSION), counters: z.array(savedCounter) });

export type SavedCounter = z.infer<typeof savedCounter>;
/** Plain JSON. Reservations are left out, since they end with their requests. */
export type CounterPage = z.infer<typeof counterPage>;

export interface Merged {
  /** The counters that lacked some of the spend, and now have it. */
  raised: CounterName[];
  /** The counters whose keys hold something else in the store. They are left as they are. */
  unreadable: CounterName[];
}

/** KEYS, in both scripts: each counter, its epochs and its family. */
const READ = script(`${EPOCHS}
local texts = {}
for index = 1, #KEYS / 3 do
  local counter = {key = KEYS[3 * index - 2], epochsKey = KEYS[3 * index - 1]}
  texts[index] = pcall(read, counter) and {encodeSpent(counter), counter.keptTenant} or {'null'}
end
return texts
`);

const MERGE = script(`${EPOCHS}
local results = {}
for index = 1, #KEYS / 3 do
  local counter = {key = KEYS[3 * index - 2], epochsKey = KEYS[3 * index - 1], id = ARGV[3 * index - 1]}
  if KEYS[3 * index] ~= counter.key then counter.familyKey = KEYS[3 * index] end
  local isReadable = pcall(read, counter)
  counter.tenant = counter.keptTenant or ARGV[3 * index] ~= '' and ARGV[3 * index]
  local isRaised = isReadable and merge(counter, cjson.decode(ARGV[3 * index + 1]))
  if isRaised then write(counter) end
  results[index] = isReadable and {isRaised and 'raised' or 'same', encodeSpent(counter)} or {'unreadable', '[]'}
end
return results
`);

/** Throws unless it is a page that this release can read. */
export function parseCounterPage(data: unknown): CounterPage {
  const { data: page, error } = counterPage.safeParse(data);
  if (page) return page;
  const path = error.issues[0]?.path.join(".");
  throw new Error(
    path === "version"
      ? `The saved counters are not of version ${COUNTERS_VERSION}. Use the release that saved them.`
      : `The saved counters are damaged at "${path}". Use another copy.`,
  );
}

/**
 * Every money counter, once: `usd` limits, credit, and `tokens` limits of a day or longer. Each is read atomically.
 * Rejects if the store is down. `clock` stands in for the store's own.
 */
export async function* readCounters(store: Store, clock?: Clock): AsyncGenerator<CounterPage> {
  // Digests, since the keys of a full store would take much of the operator's memory.
  const seen = new Set<number>();
  const isNew = (key: string): boolean =>
    seen.size < seen.add(Number(createHash("sha1").update(key).digest().readBigUInt64BE() >> 11n)).size;
  for await (const keys of scan(store)) {
    const names = keys.flatMap((key) => {
      const name = nameOf(key);
      return name && isNew(key) ? name : [];
    });
    const counters: SavedCounter[] = [];
    await inCalls(store, names, async (some) => {
      const texts = await store.evaluate<[spent: string, tenant?: string][]>(READ, some.flatMap(keysOf), [
        clock?.now() ?? "",
      ]);
      for (const [index, name] of some.entries()) {
        const [spent = "null", tenant] = texts[index] ?? [];
        const counter = savedCounter.safeParse({
          ...name,
          ...(tenant && { tenant }),
          spent: JSON.parse(spent),
        }).data;
        if (counter && isWorthSaving(counter, (clock ?? store).now())) counters.push(counter);
      }
    });
    if (counters.length > 0) yield { version: COUNTERS_VERSION, counters };
  }
}

/**
 * Gives the store the spend that it lacks, atomically for each counter. What it has counted since it lost that
 * spend is added. Merging again, or from several processes at once, changes nothing more. It never lowers spend,
 * and skips periods that have ended. Throws before it changes anything if `page` is not valid.
 */
export async function mergeCounters(store: Store, page: unknown, clock?: Clock): Promise<Merged> {
  const merged: Merged = { raised: [], unreadable: [] };
  for (const { owner, id, result } of await mergeEncoded(store, encodeCounters(page), clock))
    if (result !== "same") merged[result].push({ owner, id });
  return merged;
}

/** A counter whose entries are the JSON that the store gives and takes. */
export interface EncodedCounter extends CounterName {
  spent: string;
}

export const encodeCounter = ({ spent, ...name }: SavedCounter): EncodedCounter => ({
  ...name,
  spent: JSON.stringify(spent),
});

export const encodeCounters = (page: unknown): EncodedCounter[] =>
  parseCounterPage(page).counters.map(encodeCounter);

type MergeResult = EncodedCounter & { result: keyof Merged | "same" };

/** Resolves with each counter as the merge left it. */
export async function mergeEncoded(
  store: Store,
  counters: EncodedCounter[],
  clock?: Clock,
): Promise<MergeResult[]> {
  const merged: MergeResult[] = [];
  await inCalls(store, counters, async (some) => {
    const args = [clock?.now() ?? "", ...some.flatMap(({ id, tenant = "", spent }) => [id, tenant, spent])];
    const results = await store.evaluate<[MergeResult["result"], string][]>(
      MERGE,
      some.flatMap(keysOf),
      args,
    );
    for (const [index, [result, spent]] of results.entries())
      merged.push({ ...(some[index] as EncodedCounter), spent, result });
  });
  return merged;
}

/** A named limit's id does not tell its period, but a window's entries end within the hour, at any millisecond. */
export const isWorthSaving = ({ id, spent }: SavedCounter, nowMs: number): boolean =>
  spent.some(
    ([, untilMs]) =>
      !id.startsWith("tokens:") ||
      (!/^tokens:(second|minute|hour)/.test(id) && (untilMs % 60_000 === 0 || untilMs > nowMs + HOUR_MS)),
  );

async function* scan(store: Store): AsyncGenerator<string[]> {
  const { primariesOf } = await import("../../store/client.ts");
  for (const primary of await store.run(async (client) => primariesOf(client))) {
    let cursor = "0";
    do {
      const [next, keys] = await store.run(() =>
        primary.scan(cursor, "MATCH", `${PREFIX}:{*`, "COUNT", SCAN_COUNT, "TYPE", "string"),
      );
      cursor = next;
      yield keys;
    } while (cursor !== "0");
  }
}

function nameOf(key: string): CounterName | undefined {
  const [, owner, id] = /^[^{]*\{([^}]+)\}:(.+)$/.exec(key) ?? [];
  return owner && id && countsUsage(id) ? { owner, id } : undefined;
}

function keysOf({ owner, id, tenant }: CounterName): string[] {
  const family = familyIdOf(id);
  return [keyOf(owner, id), epochsKeyOf(owner, id), keyOf(owner, family ? membersIdOf(family, tenant) : id)];
}

/** On a cluster, a call holds the counters of one owner. */
async function inCalls<T extends CounterName>(
  store: Store,
  counters: T[],
  call: (some: T[]) => Promise<void>,
): Promise<void> {
  for (let first = 0; first < counters.length; first += COUNTERS_PER_CALL) {
    const byShard = new Map<string, T[]>();
    for (const counter of counters.slice(first, first + COUNTERS_PER_CALL)) {
      const shard = store.isCluster ? counter.owner : "";
      byShard.set(shard, [...(byShard.get(shard) ?? []), counter]);
    }
    await Promise.all([...byShard.values()].map(call));
  }
}
