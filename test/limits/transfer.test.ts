import { Readable } from "node:stream";
import { pino } from "pino";
import { expect, onTestFinished, test } from "vitest";
import { NEVER } from "../../gateway/src/limits/counters/counter-store.ts";
import { mergeCounters, readCounters } from "../../gateway/src/limits/counters/transfer.ts";
import { ValkeyCounters } from "../../gateway/src/limits/counters/valkey.ts";
import { openStore } from "../../gateway/src/store/open.ts";
import { useValkey } from "./limited.ts";
import { startCluster } from "./stores.ts";

const valkey = useValkey();
const OWNER = "GatewayKey/team/app";
const purse = (id = "", cap = 1000, untilMs = NEVER, grainMs = 1) => ({ id, cap, untilMs, grainMs });

async function connect(redisUrl = valkey.url) {
  const store = await openStore({ redisUrl, redisTimeoutMs: 30_000 }, pino({ enabled: false }));
  onTestFinished(() => store.close());
  const counters = new ValkeyCounters(store);
  let sequence = 0;
  return {
    merge: (page) => mergeCounters(store, JSON.parse(JSON.stringify(page))),
    async save() {
      const pages = await Readable.from(readCounters(store)).toArray();
      return { version: 1, counters: pages.flatMap((page) => page.counters) };
    },
    /** Resolves with what each purse has then used. */
    async charge(amount, { owner = OWNER, id = "usd:total", purses = [purse()] } = {}) {
      const { readings } = await counters.apply({
        writer: { pod: "a", sequence: ++sequence },
        nowMs: Date.now(),
        counters: [{ owner, id, purses, held: 0, debts: [{ amount, untilMs: NEVER }] }],
        admissions: [],
      });
      return readings[0].used;
    },
  };
}

test("spend from after a loss adds to the saved spend, once, and an older copy lowers nothing", async () => {
  const { charge, save, merge } = await connect();
  await charge(30);
  const older = await save();
  await charge(20);
  const newer = await save();
  expect((await merge(older)).raised).toEqual([]);

  await valkey.client.flushall();
  await charge(7);
  const merges = await Promise.all([newer, older, newer].map(merge));
  expect(merges.map(({ raised }) => raised.length)).toEqual([1, 0, 0]);
  expect(await charge(1)).toEqual([58]);
});

test("a counter with no epochs is saved whole, and is not doubled once it has some", async () => {
  const { charge, save, merge } = await connect();
  await valkey.client.set(
    `signalbox:limits:v1:{${OWNER}}:usd:total`,
    `{"spent":[["",${NEVER},50]],"held":[]}`,
  );
  const saved = await save();
  await charge(5);
  await merge(saved);
  expect(await charge(0)).toEqual([55]);
  await valkey.client.flushall();
  await charge(5);
  await merge(saved);
  expect(await charge(0)).toEqual([55]);
});

test("a run's total, whose end moves, is not doubled", async () => {
  const { charge, save, merge } = await connect();
  const run = (hours) => ({ purses: [purse("", 1000, Date.now() + hours * 3_600_000, NEVER)] });
  await charge(5, run(1));
  const saved = await save();
  await charge(5, run(2));
  await merge(saved);
  expect(await charge(0, run(2))).toEqual([10]);
});

test("what two copies took from one grant goes on to the next grant", async () => {
  const { charge, save, merge } = await connect();
  const credit = { id: "credits", purses: [purse("first", 10), purse("second", 10)] };
  await charge(10, credit);
  const saved = await save();
  await valkey.client.flushall();
  await charge(4, credit);
  for (const _ of [1, 2]) {
    await merge(saved);
    expect((await charge(0, credit))[1]).toBe(4);
  }
});

test("many losses keep a counter small and its sum exact", async () => {
  const { charge, save, merge } = await connect();
  const copies = [];
  for (let loss = 0; loss < 20; loss++) {
    await valkey.client.flushall();
    await charge(1);
    for (const copy of copies.slice(-1)) await merge(copy);
    copies.push(await save());
  }
  for (const copy of copies) expect((await merge(copy)).raised).toEqual([]);
  expect(await charge(0)).toEqual([20]);
  expect(copies.at(-1).counters[0].spent[0][4]).toHaveLength(16);
});

test("a period that has ended stays ended, and a damaged or later page changes nothing", async () => {
  const { merge } = await connect();
  const counter = (untilMs, amount) => ({
    owner: OWNER,
    id: "usd:day",
    spent: [["", untilMs, amount, 1, []]],
  });
  await merge({ version: 1, counters: [counter(Date.now() - 1000, 5)] });
  await expect(merge({ version: 2, counters: [] })).rejects.toThrow("version");
  await expect(merge({ version: 1, counters: [counter(NEVER, 5), counter(NEVER, -5)] })).rejects.toThrow(
    "damaged",
  );
  expect(await valkey.client.keys("*")).toEqual([]);
});

test("money moves from every node of a cluster, and rates stay behind", async () => {
  const [first] = await startCluster();
  const [from, to] = [await connect(`redis+cluster://127.0.0.1:${first.port}`), await connect()];
  const owners = Array.from({ length: 150 }, (_, index) => `GatewayKey/team/app-${index}`);
  for (const owner of owners) await from.charge(3, { owner });
  const window = { purses: [purse("", 9, Date.now() + 60_000, 1000)] };
  await from.charge(1, { id: "requests:total" });
  await from.charge(1, { id: "tokens:minute", ...window });
  await from.charge(1, { id: "tokens:name=trial" });

  const saved = await from.save();
  expect((await to.merge(saved)).raised).toHaveLength(151);
  expect((await from.merge(saved)).raised).toEqual([]);
  expect(await to.charge(0, { owner: owners[149] })).toEqual([3]);
});
