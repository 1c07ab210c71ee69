import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { startPrometheus } from "../../hack/cluster/prometheus.ts";
import { CHART, ROOT } from "../../hack/project.ts";
import { startSidecar } from "../sidecar/rig.ts";
import { HI, says } from "../support/chat.ts";
import { credential, provider, routingConfig, serve, testKey } from "../support/gateway.ts";
import { startUpstream } from "../support/upstream.ts";

const eventually = (read) => expect.poll(read, { timeout: 40_000, interval: 200 });
const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

const queriesIn = (page) =>
  [...readFileSync(join(ROOT, "docs", page), "utf8").matchAll(/```promql\n(.*?)\n```/gs)].map(
    ([, text]) => text,
  );
const [examples, SPEND] = queriesIn("observability.md");
const [INCREASE] = examples.split("\n");
const [SPEND_BY_LABEL, JOIN] = queriesIn("keys.md");
const { panels } = JSON.parse(readFileSync(join(CHART, "files/dashboard.json"), "utf8"));
const panel = (name) =>
  panels
    .find(({ title }) => title === name)
    .targets[0].expr.replaceAll("$tenant", ".*")
    .replace(/\$__\w+/g, "1h");

async function setUp() {
  const upstream = await startUpstream(says("hi"));
  const models = [{ name: "m", price: { input: 100_000, output: 200_000 } }];
  const resources = (team) => [
    provider("team/own", {
      type: "openai-compatible",
      baseUrl: upstream.url,
      credentials: [credential],
      models,
    }),
    routingConfig("team/main", { models: [{ name: "chat", targets: [{ provider: "own", model: "m" }] }] }),
    testKey({ labels: { team } }, "team/app"),
  ];
  const records = [];
  const ledger = { sink: async (batch) => void records.push(...batch) };
  const ask = async (gateway) =>
    expect((await (await gateway.post("/v1/chat/completions", HI)).json()).usage).toBeDefined();
  return {
    resources,
    records,
    ask,
    start: (team, options?) => serve(resources(team), { ledger, ...options }),
  };
}

async function scraping(gateways) {
  const prometheus = await startPrometheus(gateways.map(({ adminUrl }) => new URL(adminUrl).host));
  onTestFinished(() => prometheus.stop());
  const total = async (query) => sum((await prometheus.query(query)).map(({ value }) => value));
  await eventually(() => total("count(count_over_time(up[1h]) > 1)")).toBe(gateways.length);
  return { ...prometheus, total };
}

const usdOf = (records) => sum(records.map(({ nanoUsd }) => nanoUsd)) / 1e9;

test("two replicas give the ledger's sums, over first requests, a relabelled key, a sidecar and pods that stop", async () => {
  const { resources, records, ask, start } = await setUp();
  const [early, late] = [await start("red"), await start("red")];
  const sidecar = await startSidecar(late);
  await ask(early);
  const replicas = await Promise.all([1, 2].map(() => scraping([early, late, sidecar])));

  await ask(late);
  expect(await sidecar.ask("chat")).toMatchObject({ status: 200 });
  late.load(resources("blue"));
  await ask(late);
  for (const { total } of replicas) {
    await eventually(() => total("count(count by (value) (signalbox_key_label_info))")).toBe(2);
    expect(await total(JOIN)).toBeGreaterThan(0);
  }
  for (const gateway of [early, late]) await ask(gateway);
  await sidecar.ask("chat");
  await Promise.all([early.drain(), sidecar.drain()]);
  await ask(late);
  await late.drain();

  expect(records).toHaveLength(8);
  const usd = usdOf(records);
  const tokens = sum(records.map(({ inputTokens, outputTokens }) => inputTokens + outputTokens));
  const ofTeam = (team) => usdOf(records.filter(({ labels }) => labels.team === team));
  for (const { total, query } of replicas) {
    await eventually(() => total(SPEND)).toBeCloseTo(usd, 9);
    expect(await total(panel("Spend"))).toBeCloseTo(usd, 9);
    expect(await total(panel("Requests"))).toBe(records.length);
    expect(await total(panel("Tokens"))).toBe(tokens);
    expect(await query(panel("Failed with 5xx"))).toEqual([{ labels: {}, value: 0 }]);
    const byTeam = Object.fromEntries(
      (await query(SPEND_BY_LABEL)).map(({ labels, value }) => [labels.value, value]),
    );
    expect(byTeam).toEqual({
      red: expect.closeTo(ofTeam("red"), 9),
      blue: expect.closeTo(ofTeam("blue"), 9),
    });

    const extrapolated = [
      [INCREASE, usd],
      ...["by namespace", "by model"].map((by) => [panel(`Spend per hour ${by}`), usd]),
      [panel("Spend per hour, top keys"), usd],
      [`3600 * ${panel("Tokens per second")}`, tokens],
      [`3600 * ${panel("Requests by model")}`, records.length],
      ["increase(gen_ai_server_request_duration_seconds_count[1h])", records.length],
    ];
    for (const [promql, truth] of extrapolated) {
      const ratio = (await total(promql)) / truth;
      expect(ratio, promql).toBeGreaterThan(0.999_999);
      expect(ratio, promql).toBeLessThan(2.1);
    }
  }
});

test("a container that restarts, and at once spends more than before, is counted whole", async () => {
  const { records, ask, start } = await setUp();
  const first = await start("red");
  const { total } = await scraping([first]);
  await ask(first);
  await first.drain();
  const second = await start("red", { adminPort: Number(new URL(first.adminUrl).port) });
  for (const _ of [1, 2]) await ask(second);
  await eventually(() => records.length).toBe(3);
  await eventually(() => total("resets(signalbox_cost_usd_total[1h])")).toBe(1);
  await eventually(() => total(SPEND)).toBeGreaterThan(usdOf(records) * 0.999_999);
});
