import { request } from "undici";
import { credential, GATEWAY_KEY, provider, routingConfig, serve, testKey } from "./gateway.ts";
import { sendJson, sendPieces, startUpstream } from "./upstream.ts";

export const HI = { model: "chat", messages: [{ role: "user", content: "hi" }] };
export const USAGE = { prompt_tokens: 12, completion_tokens: 5, total_tokens: 17 };

export const event = (data) => `data: ${JSON.stringify(data)}\n\n`;
export const chunk = (delta, finish_reason = null) =>
  event({
    id: "c",
    object: "chat.completion.chunk",
    model: "m",
    choices: [{ index: 0, delta, finish_reason }],
  });
export const OPENING = chunk({ role: "assistant", content: "" });
export const CLOSING = `${chunk({}, "stop")}${event({ id: "c", choices: [], usage: USAGE })}data: [DONE]\n\n`;

export const completion = (content, usage = USAGE) => ({
  id: "c",
  object: "chat.completion",
  model: "m",
  choices: [{ index: 0, message: { role: "assistant", content }, finish_reason: "stop" }],
  usage,
});

/** Scripts an upstream to answer with `text`, plain or streamed as it is asked. */
export const says = (text) => (request, response) =>
  request.json.stream
    ? sendPieces(response, [OPENING, chunk({ content: text }), CLOSING])
    : sendJson(response, completion(text));

export const refuses =
  (status, error = { message: "No." }, headers = {}) =>
  (_request, response) =>
    sendJson(response, { error }, status, headers);

/** Starts a stream with these events, and resolves once they have left. */
export const opens = (response, ...events) =>
  new Promise((resolve) =>
    response.writeHead(200, { "content-type": "text/event-stream" }).write(events.join(""), resolve),
  );

/**
 * Serves `chat` from one scripted upstream for each entry of `scripts`, in their order. Assigning to an
 * upstream's `script` changes how it answers. `providers` and `targets` add to each one's spec, by name.
 */
export async function serveChain(
  scripts,
  { providers = {}, targets = {}, model = {}, config = {}, key = {}, ...options } = {},
) {
  const upstreams = {};
  for (const [name, script] of Object.entries(scripts)) {
    upstreams[name] = { script, ...(await startUpstream((...args) => upstreams[name].script(...args))) };
  }
  const names = Object.keys(scripts);
  const resources = [
    ...names.map((name) =>
      provider(name, {
        type: "openai-compatible",
        baseUrl: upstreams[name].url,
        credentials: [credential],
        models: [{ name: "m", price: { input: 2, output: 8 } }],
        ...providers[name],
      }),
    ),
    routingConfig("main", {
      models: [
        {
          name: "chat",
          targets: names.map((name) => ({ provider: name, model: "m", ...targets[name] })),
          ...model,
        },
      ],
      retry: { attempts: 1 },
      ...config,
    }),
    testKey(key),
  ];
  const gateway = await serve(resources, options);

  /** Resolves to the response, with its whole body as `text` and the provider that served as `by`. */
  async function ask(body = {}, headers = {}) {
    const response = await gateway.post("/v1/chat/completions", { ...HI, ...body }, headers);
    const text = await response.text();
    const error = response.ok ? undefined : JSON.parse(text).error;
    return {
      status: response.status,
      headers: response.headers,
      text,
      error,
      by: response.headers.get("x-signalbox-provider"),
    };
  }
  /** The providers that serve so many requests, one after another. It avoids `fetch`, which is slow in bulk. */
  async function servers(count, body = {}, headers = {}) {
    const served = [];
    while (served.length < count) {
      const response = await request(`${gateway.url}/v1/chat/completions`, {
        method: "POST",
        headers: { authorization: `Bearer ${GATEWAY_KEY}`, ...headers },
        body: JSON.stringify({ ...HI, ...body }),
      });
      await response.body.dump();
      served.push(response.headers["x-signalbox-provider"] ?? null);
    }
    return served;
  }
  return { ...upstreams, gateway, resources, ask, servers };
}
