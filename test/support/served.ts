import OpenAI from "openai";
import { expect } from "vitest";
import { GATEWAY_KEY, serveOne } from "./gateway.ts";
import { sendJson, sendPieces, startUpstream } from "./upstream.ts";

/**
 * A gateway whose model `chat` is `model` at one scripted provider. `answer` is JSON, or a function that
 * returns JSON or writes the response itself.
 */
export async function served(type, answer, { model = "m", clock, ledger, key, ...spec } = {}) {
  const upstream = await startUpstream(async (request, response) => {
    const json = typeof answer === "function" ? await answer(request, response) : answer;
    if (!response.headersSent) sendJson(response, json);
  });
  const gateway = await serveOne({ type, baseUrl: upstream.url, ...spec }, model, { clock, ledger, key });
  const openai = new OpenAI({ baseURL: `${gateway.url}/v1`, apiKey: GATEWAY_KEY, maxRetries: 0 });
  return { gateway, openai, sent: upstream.requests };
}

/** An `answer` that streams these events. */
export const streaming =
  (...events) =>
  (_request, response) =>
    sendPieces(
      response,
      events.map((event) => `data: ${typeof event === "string" ? event : JSON.stringify(event)}\n\n`),
    );

export async function collect(stream) {
  const items = [];
  for await (const item of await stream) items.push(item);
  return items;
}

/** A form that reached the provider, as another parser reads it. */
export const formOf = ({ body, headers }) =>
  new Response(body, { headers: { "content-type": headers["content-type"] } }).formData();

/** Waits for the latest request's log line to hold this usage. */
export const expectUsage = (gateway, usage) =>
  expect.poll(() => gateway.logs.findLast((line) => line.msg === "request")).toMatchObject(usage);
