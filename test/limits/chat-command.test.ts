import Anthropic from "@anthropic-ai/sdk";
import { GoogleGenAI } from "@google/genai";
import OpenAI from "openai";
import { expect, test } from "vitest";
import { GATEWAY_KEY as apiKey } from "../support/gateway.ts";
import { collect } from "../support/served.ts";
import { serveLimited } from "./limited.ts";

const model = "chat";
const messages = [{ role: "user", content: " /signalbox\n" }];
const openai = (url) => new OpenAI({ baseURL: `${url}/v1`, apiKey });
const anthropic = (url) => new Anthropic({ baseURL: url, apiKey }).messages;
const gemini = (url) => new GoogleGenAI({ apiKey, vertexai: false, httpOptions: { baseUrl: url } }).models;
const contents = [{ role: "user", parts: [{ text: "/signalbox" }] }];

const CLIENTS = {
  "Chat Completions": async (url) =>
    (await openai(url).chat.completions.create({ model, messages })).choices[0].message.content,
  "Chat Completions, streamed": (url) =>
    openai(url).chat.completions.stream({ model, messages }).finalContent(),
  Responses: async (url) => (await openai(url).responses.create({ model, input: "/signalbox" })).output_text,
  "Responses, streamed": async (url) =>
    (await openai(url).responses.stream({ model, input: messages }).finalResponse()).output[0].content[0]
      .text,
  Messages: async (url) => (await anthropic(url).create({ model, messages, max_tokens: 9 })).content[0].text,
  "Messages, streamed": (url) => anthropic(url).stream({ model, messages, max_tokens: 9 }).finalText(),
  Gemini: async (url) => (await gemini(url).generateContent({ model, contents })).text,
  "Gemini, streamed": async (url) =>
    (await collect(gemini(url).generateContentStream({ model, contents }))).map(({ text }) => text).join(""),
  "Gemini, as an array": async (url) => {
    const init = { method: "POST", body: JSON.stringify({ contents }) };
    const response = await fetch(`${url}/v1beta/models/chat:streamGenerateContent?key=${apiKey}`, init);
    return (await response.json())[0].candidates[0].content.parts[0].text;
  },
};

test.each(Object.keys(CLIENTS))("%s: /signalbox is answered for free, past a spent limit", async (client) => {
  const key = { limits: [{ requests: 1, per: "total" }], credits: { pools: [{ name: "trial", usd: 1 }] } };
  const { a, ask, gateway } = await serveLimited({ key, config: { chatCommand: true } });
  await ask();
  expect((await CLIENTS[client](gateway.url)).split("\n")).toEqual([
    "Balance:",
    "- 0 left of the limit of 1 requests in total of GatewayKey default/app",
    "- $0.7 left of the credit of GatewayKey default/app",
    "",
    "Models: chat",
  ]);
  expect(a.requests).toHaveLength(1);
});

test.each([
  { rule: "the config does not turn it on", config: {}, said: ["/signalbox"] },
  { rule: "it is only mentioned", config: { chatCommand: true }, said: ["What is /signalbox?"] },
  { rule: "it was said earlier", config: { chatCommand: true }, said: ["/signalbox", "Thanks."] },
])("the message goes to the model where $rule", async ({ config, said }) => {
  const { ask } = await serveLimited({ config });
  expect((await ask({ messages: said.map((content) => ({ role: "user", content })) })).by).toBe("a");
});
