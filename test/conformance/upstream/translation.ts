import { serveWire, wires } from "../../support/wires/index.ts";

export const user = (content) => ({ role: "user", content });
export const tool = (name, more = {}) => ({
  type: "function",
  function: { name, parameters: { type: "object", properties: {} }, ...more },
});
export const call = (id, name = "lookup") => ({ id, type: "function", function: { name, arguments: "{}" } });
export const calling = (...calls) => ({ role: "assistant", content: null, tool_calls: calls });
export const result = (id, content) => ({ role: "tool", tool_call_id: id, content });

/**
 * Sends a request in Chat Completions, or in Messages where the provider itself speaks Chat Completions, so
 * that it is always translated. `spec` changes the Provider, its `model` and its `answer`.
 */
export async function translate(api, request, { answer, ...spec } = {}) {
  const { gateway, upstream } = await serveWire(wires[api], answer && [answer], spec);
  const [path, required] =
    api === "openai.chat" ? ["/v1/messages", { max_tokens: 4000 }] : ["/v1/chat/completions"];
  const response = await gateway.post(path, {
    model: "chat",
    messages: [user("hi")],
    ...required,
    ...request,
  });
  return {
    status: response.status,
    reply: await response.json(),
    sent: upstream.requests[0]?.json,
    cost: response.headers.get("x-signalbox-cost-usd"),
    dropped: response.headers.get("x-signalbox-dropped")?.split(/,\s*/).sort() ?? [],
  };
}
