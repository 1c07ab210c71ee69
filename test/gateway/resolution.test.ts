import { expect, test } from "vitest";
import { HI, says } from "../support/chat.ts";
import { provider, routingConfig, serve, testKey } from "../support/gateway.ts";
import { startUpstream } from "../support/upstream.ts";

const to = (name, model) => ({ name, targets: [{ provider: "p", model }] });
const BASE = {
  providers: [
    { name: "p", models: ["gpt-4o*", "org/big"] },
    { name: "q", as: "other" },
  ],
  models: [to("chat", "gpt-4o"), to("dear", "o1-pro"), { name: "smart", aliasOf: "chat" }, to("claude-*")],
};

async function setUp({ base = {}, child = {}, key = {} }) {
  const { url } = await startUpstream(says("ok"));
  const spec = { type: "openai-compatible", baseUrl: url };
  const gateway = await serve([
    provider("p", { ...spec, models: [{ name: "gpt-4o" }, { name: "gpt-4o-mini" }, { name: "hidden" }] }),
    provider("q", {
      ...spec,
      models: [
        { name: "llama", tags: ["local"] },
        { name: "deployed", baseModel: "o1-pro" },
      ],
    }),
    routingConfig("base", { ...BASE, ...base }),
    routingConfig("main", { extends: "base", ...child }),
    testKey(key),
  ]);
  async function resolve(model) {
    const response = await gateway.post("/v1/chat/completions", { ...HI, model });
    const served = ["provider", "model"].map((name) => response.headers.get(`x-signalbox-${name}`)).join(" ");
    return response.ok ? served : (await response.json()).error.code;
  }
  return { gateway, resolve };
}

const NO = "model_not_allowed";

test.each([
  {
    rule: "names resolve in order, and are case-sensitive",
    key: { aliases: { chat: "dear", mine: "smart" } },
    want: {
      chat: "p o1-pro",
      mine: "p gpt-4o",
      "gpt-4o-mini": "p gpt-4o-mini",
      llama: "other llama",
      "other/new": "other new",
      "org/big": "p org/big",
      "p/org/big": "p org/big",
      "claude-x": "p claude-x",
      "q/llama": "model_not_found",
      "p/hidden": "model_not_found",
      Smart: "model_not_found",
      constructor: "model_not_found",
    },
  },
  {
    rule: "a key's allow list covers a model's targets, and its own aliases",
    key: {
      allowedModels: ["chat", "own", "gpt-4o-m*"],
      aliases: { default: "chat", own: "dear", sneak: "dear" },
    },
    want: {
      chat: "p gpt-4o",
      default: "p gpt-4o",
      own: "p o1-pro",
      sneak: NO,
      "gpt-4o": NO,
      "p/gpt-4o": NO,
      "p/gpt-4o-mini": "p gpt-4o-mini",
      unknown: NO,
    },
  },
  {
    rule: "a key's alias must pass the config's list",
    base: { allowedModels: ["smart"] },
    key: { aliases: { a: "smart", b: "dear" } },
    want: { a: "p gpt-4o", b: NO, chat: NO },
  },
  {
    rule: "what a child's model points to must pass its parent's list",
    base: { allowedModels: ["chat", "smart", "gpt-4o-mini"] },
    child: { models: [to("chat", "o1-pro"), to("small", "gpt-4o-mini"), { name: "x", aliasOf: "dear" }] },
    want: { chat: NO, smart: NO, small: "p gpt-4o-mini", x: NO },
  },
  {
    rule: "a config's deny list binds every name of a model",
    base: { deniedModels: ["o1-*"] },
    want: { dear: NO, deployed: NO, "other/o1-pro": NO, "other/models/o1-pro": NO, chat: "p gpt-4o" },
  },
  {
    rule: "a key's deny list binds aliases and targets",
    key: { deniedModels: ["chat", "o1-pro"] },
    want: { smart: NO, dear: NO, "gpt-4o": "p gpt-4o" },
  },
  {
    rule: "a pool selects by tag",
    child: { models: [{ name: "near", pool: { tags: ["local"] } }] },
    want: { near: "other llama" },
  },
])("$rule", async ({ want, ...setup }) => {
  const { resolve } = await setUp(setup);
  const got = await Promise.all(Object.keys(want).map(async (model) => [model, await resolve(model)]));
  expect(Object.fromEntries(got)).toEqual(want);
});

test.each([
  { base: { defaultModel: "dear" }, want: "p o1-pro" },
  { base: {}, want: "p gpt-4o" },
  { base: { models: [], providers: [{ name: "q" }] }, want: "q llama" },
])("with no model, $want serves", async ({ base, want }) => {
  expect(await (await setUp({ base })).resolve(undefined)).toBe(want);
});

test("the model list holds what the key may use, in each client's format", async () => {
  const { gateway } = await setUp({ key: { aliases: { mine: "chat" }, deniedModels: ["o1-pro", "*-mini"] } });
  const get = async (...args) => (await gateway.get(...args)).json();
  const names = ["mine", "chat", "smart", "gpt-4o", "org/big", "llama"];
  expect((await get("/v1/models")).data.map(({ id }) => id)).toEqual(names);
  expect(await get("/v1/models", { "anthropic-version": "2023-06-01" })).toMatchObject({
    has_more: false,
    last_id: "llama",
  });
  expect((await get("/google/v1beta/models")).models.map(({ name }) => name)).toEqual(
    names.map((name) => `models/${name}`),
  );
  for (const id of ["org/big", "org%2Fbig"])
    expect(await get(`/v1/models/${id}`)).toMatchObject({ id: "org/big", object: "model" });
  expect((await get("/v1/models/dear")).error.code).toBe("model_not_found");
});
