import { expect, test } from "vitest";
import { HI, says, serveChain } from "../support/chat.ts";

const priced = (price, facts) => ({ type: "openai", models: [{ name: "m", price, ...facts }] });
const PROVIDERS = {
  first: priced({ input: 2, output: 8, perImage: 0.05, perCharacter: 0.001 }, { maxOutputTokens: 1000 }),
  second: { ...priced({ input: 10, output: 30 }, { capabilities: { tools: false } }), markupPercent: 100 },
};

async function start(options = {}) {
  const chain = await serveChain(
    { first: says("ok"), second: says("ok") },
    { providers: PROVIDERS, ...options },
  );
  async function estimate(body, { path = "/v1/estimate", headers = {} } = {}) {
    const response = await chain.gateway.post(path, body, headers);
    return { status: response.status, ...(await response.json()) };
  }
  return { ...chain, estimate };
}

test("an estimate prices each target, calls none, and uses up no limit", async () => {
  const limits = [{ requests: 1, per: "day" }];
  const { estimate, ask, first, second, gateway } = await start({ key: { limits } });
  const body = { ...HI, max_tokens: 100, n: 2, stream: true };
  const input_tokens = Math.ceil(JSON.stringify(body).length / 4);
  const costs = (provider, input, output) => ({
    provider,
    model: "m",
    input_tokens,
    output_tokens: 200,
    input_cost_usd: (input_tokens * input) / 1e6,
    output_cost_usd: (200 * output) / 1e6,
    total_cost_usd: (input_tokens * input + 200 * output) / 1e6,
  });
  const targets = [costs("first", 2, 8), costs("second", 20, 60)];
  expect(await estimate(body, { headers: { "x-signalbox-receipt": "true" } })).toEqual({
    status: 200,
    object: "estimate",
    ...targets[0],
    max_total_cost_usd: targets[1].total_cost_usd,
    targets,
    left_out: [],
  });
  expect([first.requests, second.requests, gateway.logs.at(-1).costUsd]).toEqual([[], [], undefined]);
  expect((await ask()).status).toBe(200);
});

test("it reads a request of any dialect and operation", async () => {
  const { estimate } = await start();
  const model = "chat";
  const contents = [{ parts: [{ text: "hi" }] }];
  const cases = [
    ["/v1/estimate", HI, { output_tokens: 1000 }],
    ["/v1/estimate", { model, input: "hi", max_output_tokens: 21 }, { output_tokens: 21 }],
    ["/anthropic/v1/estimate", { ...HI, max_tokens: 22 }, { output_tokens: 22 }],
    ["/v1/estimate", { model, contents, generationConfig: { maxOutputTokens: 23 } }, { output_tokens: 23 }],
    ["/google/v1/estimate?model=models/chat", { contents }, { output_tokens: 1000 }],
    ["/v1/estimate", { model, prompt: "hi", max_tokens: 24 }, { output_tokens: 24 }],
    ["/v1/estimate?endpoint=/v1/embeddings", { model, input: "hi" }, { output_cost_usd: 0 }],
    ["/v1/estimate", { model, prompt: "a fox", size: "auto", n: 3 }, { images: 3 }],
    ["/v1/estimate", { model, input: "four", voice: "alloy" }, { characters: 4, total_cost_usd: 0.004 }],
  ];
  for (const [path, body, want] of cases)
    expect(await estimate(body, { path }), `${path} ${Object.keys(body)}`).toMatchObject({
      status: 200,
      ...want,
    });
});

test("it holds to the key's rules, and refuses what the request itself would be refused", async () => {
  const key = { allowedModels: ["chat"], allowedEndpoints: ["chat"], aliases: { mine: "chat" } };
  const { estimate } = await start({ key, config: { providers: [{ name: "first" }] } });
  const tools = [{ type: "function", function: { name: "lookup" } }];
  expect(await estimate({ ...HI, model: "mine", tools })).toMatchObject({
    targets: [{ provider: "first" }],
    left_out: [{ provider: "second", code: "capability_not_supported" }],
  });
  const cases = [
    [HI, { headers: { authorization: "Bearer sbx_wrong_0123456789" } }, "invalid_api_key"],
    [{ ...HI, model: "m" }, {}, "model_not_allowed"],
    [
      { model: "chat", input: "hi" },
      { path: "/v1/estimate?endpoint=/v1/embeddings" },
      "endpoint_not_allowed",
    ],
    [{ ...HI, tools }, { headers: { "x-signalbox-provider": "second" } }, "capability_not_supported"],
    [HI, { path: "/v1/estimate?endpoint=/v1/usage" }, "invalid_request"],
    [{ model: "chat" }, {}, "invalid_request"],
    ["{", {}, "invalid_request"],
  ];
  for (const [body, options, code] of cases) expect((await estimate(body, options)).error.code).toBe(code);
});

test("it takes no turn of a strategy, and names the target that comes next", async () => {
  const { estimate, ask } = await start({ model: { strategy: "round-robin" } });
  for (const provider of ["first", "second"])
    expect([(await estimate(HI)).provider, (await ask()).by]).toEqual([provider, provider]);
});

test("it estimates the model that auto would choose", async () => {
  const { estimate } = await start({ config: { auto: { defaultModel: "chat" } } });
  expect(await estimate({ ...HI, model: "auto" })).toMatchObject({ status: 200, provider: "first" });
});

test("a receipt for an answer from the cache costs nothing, and is that request's own", async () => {
  const { ask } = await start({ config: { cache: { mode: "exact" } } });
  await ask({}, { "x-signalbox-receipt": "true" });
  for (const stream of [false, true]) {
    if (stream) await ask({ stream });
    const { text, headers } = await ask({ stream }, { "x-signalbox-receipt": "true" });
    expect(JSON.parse(/"signalbox_receipt":(\{.*?\})/.exec(text)[1])).toMatchObject({
      request_id: headers.get("x-request-id"),
      provider: "first",
      cache: "hit",
      total_cost_usd: 0,
    });
  }
  expect((await ask()).text).not.toContain("receipt");
});
