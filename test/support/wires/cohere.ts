import { halves, typedEvent, usageAs } from "./framing.ts";

/** Cohere's own preamble is counted and not billed. */
const usageOf = usageAs((input, output) => ({
  billed_units: { input_tokens: Math.max(0, input - 9), output_tokens: Math.max(0, output - 3) },
  tokens: { input_tokens: input, output_tokens: output },
}));

const ending = (calls, tokens) => ({
  finish_reason: calls.length > 0 ? "TOOL_CALL" : "COMPLETE",
  usage: usageOf(tokens),
});
const toolCall = (id, name, text) => ({ id, type: "function", function: { name, arguments: text } });
const event = (type, message) => typedEvent({ type, delta: { message } });

export const cohere = {
  type: "cohere",
  model: "command-a-reasoning-08-2025",
  closing: 2,
  failure: typedEvent({
    type: "message-end",
    delta: { finish_reason: "ERROR", error: "It broke.", usage: {} },
  }),
  body: ({ reasoning, text, calls, tokens }) => ({
    id: "c1",
    message: {
      role: "assistant",
      content: [
        { type: "thinking", thinking: reasoning.join("") },
        { type: "text", text: text.join("") },
      ],
      tool_calls: calls.map(({ id, name, args }) => toolCall(id, name, JSON.stringify(args))),
    },
    ...ending(calls, tokens),
  }),
  events: ({ reasoning, text, calls, tokens }) => [
    typedEvent({ type: "message-start", id: "c1" }),
    ...reasoning.map((thinking) => event("content-delta", { content: { thinking } })),
    ...text.map((piece) => event("content-delta", { content: { text: piece } })),
    ...calls.flatMap(({ id, name, args }) => [
      event("tool-call-start", { tool_calls: toolCall(id, name, "") }),
      ...halves(args).map((piece) =>
        event("tool-call-delta", { tool_calls: { function: { arguments: piece } } }),
      ),
      event("tool-call-end"),
    ]),
    typedEvent({ type: "message-end", delta: ending(calls, tokens) }),
    "data: [DONE]\n\n",
  ],
};
