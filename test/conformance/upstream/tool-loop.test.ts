import { describe, expect, test } from "vitest";
import { conversations } from "../../support/conversations/index.ts";
import { sendJson, sendPieces } from "../../support/upstream.ts";
import { SIGNATURE } from "../../support/wires/framing.ts";
import { serveWire, whole, wires } from "../../support/wires/index.ts";

const tools = [
  {
    name: "weather",
    description: "Tells it.",
    parameters: { type: "object", properties: { city: { type: "string" } } },
  },
];
const calls = [
  { id: "call_a", name: "weather", args: { city: "Zürich" } },
  { id: "call_b", name: "weather", args: {} },
];
const usage = { input: 12, output: 5, cached: 0 };

/** What each provider wants back of its own turn: reasoning, its signature, and the results under the calls' ids. */
const wanted = {
  "openai.chat": ({ messages: [, turn, ...results] }) =>
    turn.reasoning_content === "Let me see." && results.map((one) => [one.tool_call_id, one.content]),
  "openai.responses": ({ input }) =>
    input[1].encrypted_content === SIGNATURE && input.slice(-2).map((one) => [one.call_id, one.output]),
  "anthropic.messages": ({ thinking, messages: [, turn, results] }) =>
    thinking.type === "enabled" &&
    turn.content[0].thinking === "Let me see." &&
    turn.content[0].signature === SIGNATURE &&
    results.content.map((one) => [one.tool_use_id, one.content[0].text ?? one.content]),
  "gemini.generate": ({ contents: [, turn, results] }) =>
    turn.parts.find((part) => part.functionCall).thoughtSignature === SIGNATURE &&
    results.parts.map(({ functionResponse: one }) => [one.id, one.response.output]),
  "bedrock.converse": ({ messages: [, turn, results] }) =>
    turn.content[0].reasoningContent.reasoningText.text === "Let me see." &&
    turn.content[0].reasoningContent.reasoningText.signature === SIGNATURE &&
    results.content.map(({ toolResult: one }) => [one.toolUseId, one.content[0].text]),
  "cohere.chat": ({ messages: [, turn, ...results] }) =>
    turn.content[0].thinking === "Let me see." && results.map((one) => [one.tool_call_id, one.content]),
  "ollama.chat": ({ messages: [, turn, ...results] }) =>
    turn.thinking === "Let me see." && results.map((one) => [one.tool_call_id, one.content]),
};

describe.each(Object.keys(wires))("a streamed tool loop with reasoning on %s", (api) => {
  test.each(Object.keys(conversations))("works from %s", async (client) => {
    const wire = wires[api];
    const checkAndAnswer = (response) => {
      const results = wanted[api](upstream.requests[1].json);
      if (!results)
        return sendJson(response, { error: { message: "The reasoning did not come back." } }, 400);
      return sendPieces(response, wire.events(whole({ text: [results.join(" ")] })));
    };
    const first = { reasoning: ["Let me ", "see."], text: ["One ", "moment."], calls };
    const { gateway, upstream } = await serveWire(wire, [first, checkAndAnswer]);
    const conversation = conversations[client](gateway.url, { stream: true, reasons: true, tools });

    expect(await conversation.ask("Weather?")).toEqual({
      reasoning: "Let me see.",
      text: "One moment.",
      calls: calls.map(({ name, args }) => ({ name, args })),
      finish: "tool-calls",
      usage,
    });
    expect(await conversation.sendResults(["sun", "rain"])).toEqual({
      reasoning: "",
      text: "call_a,sun call_b,rain",
      calls: [],
      finish: "stop",
      usage,
    });
  });
});
