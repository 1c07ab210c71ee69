import { dataEvent, halves, usageAs } from "./framing.ts";

const identity = { id: "chatcmpl-1", created: 1, model: "served" };
const usageOf = usageAs((input, output) => ({
  prompt_tokens: input,
  completion_tokens: output,
  total_tokens: input + output,
}));
const finishOf = (calls) => (calls.length > 0 ? "tool_calls" : "stop");

export const chatChunk = (delta, finish_reason = null, index = 0) =>
  dataEvent({ ...identity, object: "chat.completion.chunk", choices: [{ index, delta, finish_reason }] });

export const openaiChat = {
  type: "openai-compatible",
  model: "local-reasoner",
  closing: 3,
  failure: dataEvent({ error: { message: "It broke.", type: "server_error" } }),
  body({ reasoning, text, calls, tokens }) {
    const toolCalls = calls.map(({ id, name, args }) => ({
      id,
      type: "function",
      function: { name, arguments: JSON.stringify(args) },
    }));
    const message = {
      role: "assistant",
      content: text.join(""),
      reasoning_content: reasoning.join(""),
      tool_calls: toolCalls,
    };
    return {
      ...identity,
      object: "chat.completion",
      choices: [{ index: 0, message, finish_reason: finishOf(calls) }],
      usage: usageOf(tokens),
    };
  },
  events: ({ reasoning, text, calls, tokens }) => [
    chatChunk({ role: "assistant", content: "" }),
    ...reasoning.map((piece) => chatChunk({ reasoning_content: piece })),
    ...text.map((content) => chatChunk({ content })),
    ...calls.flatMap(({ id, name, args }, index) => [
      chatChunk({ tool_calls: [{ index, id, type: "function", function: { name, arguments: "" } }] }),
      ...halves(args).map((piece) => chatChunk({ tool_calls: [{ index, function: { arguments: piece } }] })),
    ]),
    chatChunk({}, finishOf(calls)),
    dataEvent({ ...identity, object: "chat.completion.chunk", choices: [], usage: usageOf(tokens) }),
    "data: [DONE]\n\n",
  ],
};
