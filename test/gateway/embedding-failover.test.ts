import { expect, test } from "vitest";
import { refuses, serveChain } from "../support/chat.ts";
import { routingConfig } from "../support/gateway.ts";
import { sendJson } from "../support/upstream.ts";
import { keyOf, serveTeams } from "../tenancy/teams.ts";

const embeds = (_request, response) =>
  sendJson(response, { data: [{ index: 0, embedding: [1] }], usage: { prompt_tokens: 1 } });

/** Embeds twice with `my-embed` ahead of `other-embed`, and tells whether the second target was called. */
async function embed({ script = refuses(503), first = {}, second = {}, headers = {}, ...options }) {
  const targets = { first: { model: "my-embed", ...first }, second: { model: "other-embed", ...second } };
  const chain = await serveChain({ first: script, second: embeds }, { ...options, targets });
  const send = () => chain.gateway.post("/v1/embeddings", { model: "chat", input: "Hi" }, headers);
  await send();
  const text = await (await send()).text();
  const warnings = chain.gateway.verdicts.flatMap(({ warnings }) => warnings.map(({ reason }) => reason));
  return {
    text,
    hasMoved: chain.second.requests.length > 0,
    isWarned: warnings.includes("EmbeddingModelsDiffer"),
  };
}

const told = {
  text: expect.stringMatching(/second\/other-embed is another model than my-embed.*interchangeable/),
};

test.each([
  ["fails", {}, told],
  ["is disabled", { first: { disabled: true } }, told],
  ["is broken", { first: { provider: "missing" } }, told],
  ["takes turns", { script: embeds, model: { strategy: "round-robin" } }, {}],
  ["is another release", { first: { model: "embed-004" }, second: { model: "embed-005" } }, {}],
])("embeddings do not move to another model when the first %s", async (_name, options, answer) => {
  expect(await embed(options)).toMatchObject({ hasMoved: false, isWarned: true, ...answer });
});

test.each([
  ["under a router's name for it", { second: { model: "Maker/my-embed:latest" } }],
  [
    "as a deployment",
    { providers: { second: { models: [{ name: "other-embed", baseModel: "my-embed" }] } } },
  ],
  ["by the config's word", { model: { interchangeable: true } }],
])("embeddings fail over to the same model, %s", async (_name, options) => {
  expect(await embed(options)).toMatchObject({ hasMoved: true, isWarned: false });
});

test.each([
  ["amazon.titan-embed-text-v1", "amazon.titan-embed-text-v2:0", 1],
  ["amazon.nova-lite-v1:0", "amazon.nova-pro-v1:0", 2],
])("Bedrock's own route, from %s to %s, tries %i", async (first, second, calls) => {
  const { load, provider, upstream, ask } = await serveTeams();
  upstream.script = refuses(503);
  const targets = [first, second].map((model) => ({ provider: "aws", model }));
  load(
    provider("aws", { type: "bedrock", region: "us-east-1" }),
    routingConfig("main", { models: [{ name: "m", targets }], retry: { attempts: 1 } }),
    keyOf("default", "main"),
  );
  await ask("default", undefined, { path: "/providers/aws/model/m/invoke" });
  expect(upstream.requests).toHaveLength(calls);
});

test("a caller that pins a provider gets that provider's model", async () => {
  expect((await embed({ headers: { "x-signalbox-provider": "second" } })).hasMoved).toBe(true);
});
