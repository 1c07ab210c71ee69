import Anthropic from "@anthropic-ai/sdk";
import OpenAI from "openai";
import { afterAll, expect, test } from "vitest";
import { CHAT_USAGE } from "./chat.ts";
import { EMBEDDING } from "./embeddings.ts";
import { HELD_MODEL, startFakeProvider } from "./fake-provider.ts";

const provider = await startFakeProvider({ name: "east", keys: ["old", "new"], streamChunks: 100 });
afterAll(provider.stop);

const clientWith = (apiKey) => new OpenAI({ baseURL: provider.baseUrl, apiKey });
const client = clientWith("new");
const ask = { model: "m", messages: [{ role: "user", content: "Hi" }] };
const large = {
  model: "m",
  messages: [{ role: "user", content: '"model":"x","stream":true '.repeat(2000) }],
};

test.each([
  { size: "small", request: ask },
  { size: "large", request: large },
])("a $size request's answer names the instance, the model and the key", async ({ request }) => {
  expect(await client.chat.completions.create(request)).toMatchObject({
    choices: [{ message: { content: "Hello from east, model m." } }],
    system_fingerprint: "east/key-2",
    usage: CHAT_USAGE,
  });
});

test("an unknown key is refused", async () => {
  await expect(clientWith("other").models.list()).rejects.toMatchObject({ status: 401 });
});

test.each([
  { rule: "no usage unless asked", request: ask, usage: [] },
  {
    rule: "usage when asked",
    request: { ...ask, stream_options: { include_usage: true } },
    usage: [CHAT_USAGE],
  },
  {
    rule: "usage after a large request",
    request: { ...large, stream_options: { include_usage: true } },
    usage: [CHAT_USAGE],
  },
])("a stream has its 100 text chunks, and $rule", async ({ request, usage }) => {
  const chunks = [];
  for await (const chunk of await client.chat.completions.create({ ...request, stream: true }))
    chunks.push(chunk);
  expect(chunks.filter((chunk) => chunk.choices[0]?.delta.content)).toHaveLength(100);
  expect(chunks.flatMap((chunk) => chunk.usage ?? [])).toEqual(usage);
});

test.each([false, true])("it calls a tool and repeats the result (stream: %s)", async (stream) => {
  const weather = {
    name: "weather",
    parameters: {},
    parse: JSON.parse,
    function: ({ city }) => `Sun in ${city}`,
  };
  const run = client.chat.completions.runTools({
    ...ask,
    stream,
    tools: [{ type: "function", function: weather }],
  });
  expect(await run.finalContent()).toContain("The tool said: Sun in Paris");
});

test.each(["float", undefined])("it embeds each input (encoding: %s)", async (encoding_format) => {
  const { data } = await client.embeddings.create({ model: "e", input: ["a", "b"], encoding_format });
  expect(data.map(({ embedding }) => embedding)).toEqual([EMBEDDING, EMBEDDING]);
});

test("it lists its models", async () => {
  expect((await client.models.list()).data.map(({ id }) => id)).toContain("gpt-4o-mini");
});

test("it speaks Anthropic's Messages, plain and streamed", async () => {
  const { messages } = new Anthropic({ baseURL: new URL(provider.baseUrl).origin, apiKey: "old" });
  const request = { ...ask, max_tokens: 100 };
  const usage = { input_tokens: 12, output_tokens: 8 };
  const text = "Hello from east, model m.";
  expect(await messages.create(request)).toMatchObject({ content: [{ text }], usage });
  expect(await messages.stream(request).finalMessage()).toMatchObject({
    content: [{ text: text + " word".repeat(95) }],
    stop_reason: "end_turn",
    usage,
  });
});

test("a held stream waits for its release, while others finish", async () => {
  const held = client.chat.completions.stream({ ...ask, model: HELD_MODEL });
  await held.emitted("content");
  await client.chat.completions.stream(ask).done();
  expect(held.currentChatCompletionSnapshot.choices[0].message.content).toBe("Hello");
  await client.post("/release");
  expect(await held.finalContent()).toContain("Hello from east, model held.");
});
