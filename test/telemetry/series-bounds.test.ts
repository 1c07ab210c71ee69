import { Client } from "undici";
import { expect, onTestFinished, test } from "vitest";
import { HI, says } from "../support/chat.ts";
import { gatewayKey, provider, routingConfig, serve, testKey } from "../support/gateway.ts";
import { manualClock } from "../support/manual-clock.ts";
import { sumOf } from "../support/samples.ts";
import { startUpstream } from "../support/upstream.ts";

const REQUESTS = "signalbox_requests_total";
const LOUD_KEY = "sbx_loud_key_0123456789";
const MEBIBYTE = 2 ** 20;

async function setUp(names) {
  const clock = manualClock();
  const { url: baseUrl } = await startUpstream(says("hi"));
  const routes = (list) => list.map((name) => ({ name, targets: [{ provider: "default/shared" }] }));
  const platform = [
    provider("shared", { type: "openai-compatible", baseUrl, sharedWith: "*" }),
    routingConfig("main", { models: routes(["chat"]) }),
    testKey(),
  ];
  const loud = (list) => [
    routingConfig("loud/main", { models: routes(list), cache: { mode: "exact" } }),
    gatewayKey("loud/app", {
      routingConfig: "main",
      secretRef: { name: "own", key: "key" },
      labels: { team: "a" },
    }),
  ];
  const secrets = { "loud/own": { key: LOUD_KEY } };
  const gateway = await serve([...platform, ...loud(names)], { clock, secrets });
  const ask = async (model, headers) =>
    (await gateway.post("/v1/chat/completions", { ...HI, model, stream: true }, headers)).text();
  const askAsLoud = (model) => ask(model, { authorization: `Bearer ${LOUD_KEY}` });
  const declare = (list) => gateway.load([...platform, ...(list ? loud(list) : [])]);
  function prometheus() {
    const client = new Client(gateway.adminUrl, { keepAliveTimeout: 60_000 });
    onTestFinished(() => client.destroy());
    const headers = { "user-agent": "Prometheus/3.5.0" };
    return async () => (await client.request({ method: "GET", path: "/metrics", headers })).body.text();
  }
  return { clock, gateway, ask, askAsLoud, declare, prometheus };
}

test("past its share a namespace's names become (other), its sums stay whole, and another's names are kept", async () => {
  const names = Array.from({ length: 120 }, (_, at) => `${at}-`.padEnd(500, "x"));
  const { gateway, ask, askAsLoud } = await setUp(names);
  for (const name of names) await askAsLoud(name);
  await ask("chat");

  const text = await gateway.metrics();
  expect(text.length).toBeLessThan(5 * MEBIBYTE);
  expect(sumOf(text, REQUESTS, { tenant: "loud" })).toBe(120);
  expect(sumOf(text, REQUESTS, { tenant: "loud", model: "(other)", provider: "shared" })).toBeGreaterThan(0);
  expect(sumOf(text, REQUESTS, { tenant: "default", key: "app", model: "chat" })).toBe(1);
  expect(sumOf(text, "signalbox_attempts_total", { model: "chat" })).toBe(1);
});

test("the series of a model, and then of a namespace, go once every Prometheus has read their last values", async () => {
  const { gateway, ask, askAsLoud, declare, prometheus } = await setUp(["kept", "dropped"]);
  const [first, second] = [prometheus(), prometheus()];
  await Promise.all([first(), second()]);
  await Promise.all([ask("chat"), askAsLoud("kept"), askAsLoud("dropped")]);
  declare(["kept"]);

  for (const scrape of [first, gateway.metrics, first, second]) expect(await scrape()).toContain('"dropped"');
  expect(await first()).not.toContain('"dropped"');
  expect(await first()).toContain('"kept"');

  declare(undefined);
  const text = await gateway.metrics();
  expect(text).not.toMatch(/"loud"|"kept"/);
  expect(sumOf(text, REQUESTS)).toBe(1);
});

test("where nobody scrapes, they go with time, and begin at zero if they come back", async () => {
  const { clock, gateway, askAsLoud, declare } = await setUp(["dropped"]);
  await askAsLoud("dropped");
  declare(["new"]);
  const requests = async () => (await fetch(`${gateway.adminUrl}/metrics?name[]=${REQUESTS}`)).text();
  expect(await requests()).toContain('"dropped"');
  const later = () => {
    clock.advance(15 * 60_000);
    return requests();
  };
  await expect.poll(later).not.toContain('"dropped"');

  declare(["dropped"]);
  await askAsLoud("dropped");
  expect(sumOf(await requests(), REQUESTS)).toBe(1);
});
