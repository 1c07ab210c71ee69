import { connect } from "node:net";
import { afterAll, beforeEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { user } from "../guardrails/support.ts";
import { chunk, HI, OPENING, opens, says, serveChain } from "../support/chat.ts";
import { GATEWAY_KEY, gatewayKey, serve } from "../support/gateway.ts";
import { sumOf } from "../support/samples.ts";
import { startValkey } from "../support/valkey.ts";

const CHAT = "/v1/chat/completions";
const PATIENCE_MS = 15_000;
const OTHER_KEY = "sbx_other_key_0123456789";

const valkey = await startValkey({ config: ["maxmemory 16mb"] });
afterAll(() => valkey.stop());
beforeEach(() => valkey.client.flushall());

const result = ({ headers }) => headers.get("x-signalbox-cache");
const config = { cache: { mode: "exact", ttl: "1h" }, sharedWith: { namespaces: ["other"] } };
const reading = (gateway, name) =>
  expect.poll(async () => sumOf(await gateway.metrics(), name), { timeout: PATIENCE_MS });

describe.each([
  { where: "memory", options: {}, flood: 36 },
  { where: "Valkey", options: { redisUrl: valkey.url, redisTimeoutMs: PATIENCE_MS }, flood: 8 },
])("in $where", ({ options, flood }) => {
  test("a namespace that fills the cache evicts no entry of another", async () => {
    const { gateway, resources, ask, a } = await serveChain({ a: says("ok") }, { config, ...options });
    const key = gatewayKey("other/app", {
      routingConfig: "default/main",
      secretRef: { name: "own", key: "key" },
    });
    gateway.load([...resources, key], { "other/own": { key: OTHER_KEY } });
    const askAsOther = () => ask({}, { authorization: `Bearer ${OTHER_KEY}` });
    await askAsOther();
    a.script = says("x".repeat(1_000_000));
    for (let question = 0; question < flood; question++) await ask(user(`${question}`));
    expect([result(await askAsOther()), result(await ask(user("0")))]).toEqual(["hit", "miss"]);
  });

  test("when the leader hangs up, one follower takes over for all", async () => {
    const { gateway, resources, a } = await serveChain({ a: () => {} }, { config, ...options });
    const pods = options.redisUrl
      ? [gateway, await serve(resources, options), await serve(resources, options)]
      : [gateway];
    const leader = new AbortController();
    const led = gateway.post(CHAT, HI, {}, { signal: leader.signal }).catch(() => {});
    await vi.waitUntil(() => a.requests.length === 1, PATIENCE_MS);
    const followers = pods.flatMap((pod) => [1, 2, 3].map(() => pod.post(CHAT, HI)));
    for (const pod of pods) await reading(pod, "signalbox_requests_in_flight").toBeGreaterThanOrEqual(3);
    a.script = says("ok");
    leader.abort();
    await led;

    expect((await Promise.all(followers)).map(result).filter((each) => each !== "hit")).toEqual(["miss"]);
    expect(a.requests).toHaveLength(2);
  });

  test("a hit needs room for its entry, and gives it back", async () => {
    const small = { config, ...options, maxBufferedBytes: 16 * 2 ** 20 };
    const { gateway, ask, resources } = await serveChain({ a: says("x".repeat(900_000)) }, small);
    await ask();
    await reading(gateway, "signalbox_buffered_bytes").toBe(0);
    expect(result(await ask())).toBe("hit");
    await reading(gateway, "signalbox_buffered_bytes").toBe(0);
    if (!options.redisUrl) return;
    const tiny = await serve(resources, { ...options, maxBufferedBytes: 2 ** 20 });
    expect((await tiny.post(CHAT, HI)).status).toBe(413);
  });
});

test("a leader whose client stops reading holds up no identical request", async () => {
  const long = chunk({ content: "x".repeat(100_000) }).repeat(200);
  const { gateway, ask, a } = await serveChain(
    { a: (_, response) => opens(response, OPENING, long) },
    { config },
  );
  const body = JSON.stringify({ ...HI, stream: true });
  const socket = connect(new URL(gateway.url).port, "127.0.0.1").on("error", () => {});
  onTestFinished(() => socket.destroy());
  socket.write(
    `POST ${CHAT} HTTP/1.1\r\nhost: h\r\nauthorization: Bearer ${GATEWAY_KEY}\r\ncontent-length: ${body.length}\r\n\r\n${body}`,
  );
  await vi.waitUntil(() => a.requests.length === 1, PATIENCE_MS);
  a.script = says("ok");
  expect((await Promise.all([ask(), ask(), ask()])).map(result).sort()).toEqual(["hit", "hit", "miss"]);
});

test("a stream's copy is counted while it is made, and given up where there is no room for it", async () => {
  const streams = [];
  const a = (_, response) =>
    streams.push(response) && opens(response, OPENING, chunk({ content: "x".repeat(200_000) }));
  const { gateway } = await serveChain({ a }, { config, maxBufferedBytes: 4 * 2 ** 20 });
  const reader = (await gateway.post(CHAT, { ...HI, stream: true })).body.getReader();
  const read = async (bytes) => {
    for (let got = 0; got < bytes; ) got += (await reader.read()).value.length;
  };
  await read(200_000);
  await reading(gateway, "signalbox_buffered_bytes").toBeGreaterThan(200_000);
  for (let piece = 0; piece < 40; piece++) {
    streams[0].write(chunk({ content: "x".repeat(50_000) }));
    await read(50_000);
  }
  await reading(gateway, "signalbox_buffered_bytes").toBeLessThan(200_000);
});
