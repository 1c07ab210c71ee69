import fc from "fast-check";
import { request } from "undici";
import { expect, test } from "vitest";
import { completion } from "../support/chat.ts";
import { GATEWAY_KEY, serveOne } from "../support/gateway.ts";
import { sendJson, startUpstream } from "../support/upstream.ts";
import { check } from "./check.ts";

const NAMES = [
  "model",
  "Model",
  "MODEL",
  "\\u006dodel",
  "\\u004dodel",
  "mode\\u006C",
  "model\\u0000x",
  "model\0",
];
const HIDING_PLACES = [
  '"a":"\\\\"',
  '"b":"\\",\\"model\\":\\"dear"',
  '"c":"\\x"',
  '"d":{"model":"dear"}',
  `"e":"${"x".repeat(33_000)}"`,
];
const field = fc.oneof(
  fc
    .tuple(fc.constantFrom(...NAMES), fc.constantFrom('"chat"', '"cheap"', '"dear"', "null"))
    .map(([name, value]) => `"${name}":${value}`),
  fc.constantFrom(...HIDING_PLACES),
);

/** Every top-level value that any decoder might take for the model: the first or the last, in any case. */
function modelsIn(text) {
  const tokens = text.match(/"[^"\\]*(?:\\[\s\S][^"\\]*)*"|[^\s]/g);
  const models = [];
  let depth = 0;
  for (const [at, token] of tokens.entries()) {
    if ("{[".includes(token)) depth++;
    if ("}]".includes(token)) depth--;
    const isName = depth === 1 && tokens[at + 1] === ":";
    if (isName && /^model(\0|$)/i.test(JSON.parse(token.replace("\0", "\\u0000"))))
      models.push(tokens[at + 2]);
  }
  return models;
}

test.each([
  { type: "openai", path: "/v1/chat/completions", rest: '"messages":[{"role":"user","content":"hi"}]' },
  { type: "openai", path: "/v1/responses", rest: '"input":"hi"' },
  {
    type: "anthropic",
    path: "/v1/messages",
    rest: '"max_tokens":9,"messages":[{"role":"user","content":"hi"}]',
  },
  { type: "openai", path: "/v1/embeddings", rest: '"input":"hi"' },
  { type: "openai", path: "/providers/upstream/v1/chat/completions", rest: '"messages":[]' },
])(
  "on $path, a provider can read no model but the one that was routed and charged",
  async ({ type, path, rest }) => {
    const upstream = await startUpstream((_, response) =>
      sendJson(response, { ...completion("ok"), data: [], output: [], content: [] }),
    );
    const gateway = await serveOne({ type, baseUrl: upstream.url }, "cheap");
    let served = 0;
    const property = fc.asyncProperty(fc.array(field, { maxLength: 3 }), async (fields) => {
      const headers = { authorization: `Bearer ${GATEWAY_KEY}` };
      const answer = await request(gateway.url + path, {
        method: "POST",
        headers,
        body: `{${[...fields, rest]}}`,
      });
      await answer.body.dump();
      const [sent] = upstream.requests.splice(0);
      if (!sent) return void expect(answer.statusCode).toBe(400);
      served++;
      expect(modelsIn(sent.body.toString())).toEqual([`"${answer.headers["x-signalbox-model"]}"`]);
    });
    await check(80, property);
    expect(served).toBeGreaterThan(0);
  },
);
