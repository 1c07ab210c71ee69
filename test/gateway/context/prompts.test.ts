import { expect, test } from "vitest";
import { compile } from "../../../operator/src/compile/compile.ts";
import { credential, provider, routingConfig, serve, testKey } from "../../support/gateway.ts";
import { sumOf } from "../../support/samples.ts";
import { sendJson, startUpstream } from "../../support/upstream.ts";
import { whole, wires } from "../../support/wires/index.ts";
import { asking, EVERY_WAY, problemsOf, read, routeTo, serveModels, textIn } from "./fronts.ts";

const TEXT = "Summarise for {{company}} in {{ language | English }}. Keep \\{{this}}.";
const feature = (prompt, options?) =>
  serveModels(
    { m: {} },
    {
      models: [
        { ...routeTo("chat", "m"), prompt },
        { name: "other", aliasOf: "chat" },
      ],
    },
    options,
  );
const acme = { prompt_variables: { company: "Acme" } };

test.each(EVERY_WAY)("the prompt goes ahead of the caller's own: $front, stream $stream", async (way) => {
  const { ask, sent, gateway } = await feature({ text: TEXT, version: "v3" });
  const { status, headers } = await ask({ ...way, ...acme, system: "Be brief." });
  expect(status).toBe(200);
  expect(headers["x-signalbox-prompt-version"]).toBe("v3");
  expect(headers["x-signalbox-dropped"]).toBeUndefined();
  expect(sent().messages.map(({ role }) => role)).toEqual(["system", "user"]);
  expect(textIn(sent().messages[0])).toMatch(
    /^Summarise for Acme in English\. Keep \{\{this}}\.\s+Be brief\.$/,
  );
  expect(sent()).not.toHaveProperty("prompt_variables");
  await expect.poll(() => gateway.logs.at(-1)).toMatchObject({ promptVersion: "v3" });
  expect(JSON.stringify(gateway.logs)).not.toMatch(/Summarise|Acme/);
  const labels = { requested_model: "chat", version: "v3" };
  expect(sumOf(await gateway.metrics(), "signalbox_prompt_requests_total", labels)).toBe(1);
});

test.each([
  ["responses", "openai.responses", { instructions: "P\n\nS" }],
  ["messages", "anthropic.messages", { system: [{ text: "P" }, { text: "S" }] }],
  ["gemini", "gemini.generate", { systemInstruction: { parts: [{ text: "P" }, { text: "S" }] } }],
])(
  "a provider on the client's own dialect gets it too, and unknown fields stay: %s",
  async (front, api, want) => {
    const { type, model, body } = wires[api];
    const upstream = await startUpstream((_, response) => sendJson(response, body(whole({ text: ["ok"] }))));
    const gateway = await serve([
      provider("upstream", { type, baseUrl: upstream.url, credentials: [credential] }),
      routingConfig("main", { models: [{ ...routeTo("chat", model), prompt: { text: "P" } }] }),
      testKey(),
    ]);
    expect(await asking(gateway)({ front, system: "S", novel: 1 })).toMatchObject({ status: 200 });
    expect(upstream.requests[0].json).toMatchObject({ ...want, novel: 1 });
    expect(upstream.requests[0].json).not.toHaveProperty("system_instruction");
  },
);

test("a value stays text", async () => {
  const { ask, sent } = await feature({ text: "{{a}} {{b}} {{constructor|c}}" });
  const a = '{{b}} $& "}],"role":"x';
  await ask({ model: "other", prompt_variables: { a, b: 0 } });
  expect(sent().messages[0]).toEqual({ role: "system", content: `${a} 0 c` });
});

test.each([
  [undefined, "prompt_variables.company"],
  [{ company: "A", langauge: "de" }, "It has: company, language"],
  [{ company: ["A"] }, "a string or a number"],
  ["Acme", "an object"],
])("the variables %j are refused", async (variables, message) => {
  const { ask, upstream } = await feature({ text: TEXT });
  const { error } = await ask({ prompt_variables: variables });
  expect(error).toMatchObject({ code: "invalid_request", message: expect.stringContaining(message) });
  expect(upstream.requests).toEqual([]);
});

test("a route that cannot carry the prompt is refused, and counts and estimates include it", async () => {
  const { gateway } = await feature({ text: "word ".repeat(1000) });
  const { error } = await read(gateway.post("/v1/completions", { model: "chat", prompt: "hi" }));
  expect(error.code).toBe("capability_not_supported");
  const generateContentRequest = { model: "models/chat", contents: [{ parts: [{ text: "hi" }] }] };
  const counted = await gateway.post("/v1beta/models/chat:countTokens", { generateContentRequest });
  expect((await counted.json()).totalTokens).toBeGreaterThan(900);
  const estimate = await gateway.post("/v1/estimate", {
    model: "chat",
    messages: [{ role: "user", content: "hi" }],
  });
  expect((await estimate.json()).input_tokens).toBeGreaterThan(900);
});

test("a prompt from a ConfigMap is versioned by its text, and with none the model serves nothing", async () => {
  const configMaps = new Map();
  const prompt = { configMapRef: { name: "prompts", key: "summary" } };
  const { ask, sent, gateway, resources } = await feature(prompt, { input: { configMaps } });
  expect(problemsOf(gateway.verdicts)).toEqual(["ConfigMapNotFound"]);
  expect((await ask()).error).toMatchObject({
    code: "no_provider_available",
    message: expect.stringMatching(/prompt/),
  });
  expect((await ask({ model: "m" })).status).toBe(200);

  async function versionOf(data) {
    configMaps.set("default/prompts", data);
    const problems = problemsOf(gateway.load(resources));
    return problems[0] ?? (await ask()).headers["x-signalbox-prompt-version"];
  }
  expect(await versionOf({ sumary: "A" })).toBe("ConfigMapKeyMissing");
  expect(await versionOf({ summary: " \n" })).toBe("PromptInvalid");
  const first = await versionOf({ summary: "\uFEFFA\r\nB\r\n" });
  expect(sent().messages[0].content).toBe("A\nB");
  expect(await versionOf({ summary: "A\nB" })).toBe(first);
  expect(await versionOf({ summary: "C" })).not.toBe(first);
});

test("a prompt is in the snapshot's secret half alone, and a change to it changes the fingerprint", () => {
  const compiled = (text) =>
    compile({
      resources: [
        provider("upstream", { type: "vllm", baseUrl: "http://127.0.0.1:1" }),
        routingConfig("main", { models: [{ ...routeTo("chat", "m"), prompt: { text, version: "v1" } }] }),
      ],
      secrets: new Map(),
      namespaceLabels: new Map(),
      rootKey: "root key of the tests",
      systemNamespace: "default",
      trustedNamespaces: [],
    });
  const { snapshot, verdicts } = compiled("canary-prompt");
  expect(JSON.stringify([snapshot.routing, verdicts])).not.toContain("canary-prompt");
  expect(JSON.stringify(snapshot.secrets)).toContain("canary-prompt");
  expect(compiled("other").verdicts[1].fingerprint).not.toBe(verdicts[1].fingerprint);
});
