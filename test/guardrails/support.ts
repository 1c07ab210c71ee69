import { serveChain } from "../support/chat.ts";
import { credential, provider, routingConfig, serve, testKey } from "../support/gateway.ts";
import { sendJson, sendPieces, startUpstream } from "../support/upstream.ts";
import { whole } from "../support/wires/index.ts";

export const EMAIL = "ann@example.test";
export const PLACEHOLDER = /\[EMAIL_REDACTED:[\da-f]{12}\]/;
export const PII = { type: "pii", action: "redact" };

export const user = (content) => ({ messages: [{ role: "user", content }] });

export const guarded = (guardrails, scripts, options = {}) =>
  serveChain(scripts, { ...options, config: { guardrails, ...options.config } });

/** A gateway with `config`, before one provider on `wire`. `answer` may be a function of the request. */
export async function serveConfigured(wire, config, answer, options) {
  const upstream = await startUpstream((request, response) => {
    const said = whole(typeof answer === "function" ? answer(request) : answer);
    const streams = request.json.stream || /stream/i.test(request.url);
    return streams ? sendPieces(response, wire.events(said)) : sendJson(response, wire.body(said));
  });
  const resources = [
    provider("upstream", { type: wire.type, baseUrl: upstream.url, credentials: [credential] }),
    routingConfig("main", {
      providers: [{ name: "upstream", models: ["*"] }],
      models: [{ name: "chat", targets: [{ provider: "upstream", model: wire.model }] }],
      retry: { attempts: 1 },
      ...config,
    }),
    testKey(),
  ];
  return { upstream, gateway: await serve(resources, options) };
}

/** Each front, with the provider API that it passes through to and one that it is translated to. */
export const PAIRS = [
  ["chatCompletions", "openai.chat"],
  ["chatCompletions", "anthropic.messages"],
  ["responses", "openai.responses"],
  ["responses", "anthropic.messages"],
  ["messages", "anthropic.messages"],
  ["messages", "gemini.generate"],
  ["gemini", "gemini.generate"],
  ["gemini", "anthropic.messages"],
];

export const TOOLS = [
  { name: "send", description: "Sends.", parameters: { type: "object", properties: {} } },
];
