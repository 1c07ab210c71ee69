import { usageAs } from "./framing.ts";

const usageOf = usageAs((prompt_eval_count, eval_count) => ({ prompt_eval_count, eval_count }));
const ending = (tokens) => ({ done: true, done_reason: "stop", ...usageOf(tokens) });
const toolCall = ({ id, name, args }) => ({ id, function: { name, arguments: args } });
const line = (json) => `${JSON.stringify(json)}\n`;

const reply = (message, rest = { done: false }) => ({
  model: "served",
  message: { role: "assistant", content: "", ...message },
  ...rest,
});

export const ollama = {
  type: "ollama",
  model: "qwen3",
  closing: 1,
  failure: line({ error: "It broke." }),
  body: ({ reasoning, text, calls, tokens }) =>
    reply(
      { thinking: reasoning.join(""), content: text.join(""), tool_calls: calls.map(toolCall) },
      ending(tokens),
    ),
  events: ({ reasoning, text, calls, tokens }) =>
    [
      ...reasoning.map((thinking) => reply({ thinking })),
      ...text.map((content) => reply({ content })),
      ...calls.map((call) => reply({ tool_calls: [toolCall(call)] })),
      reply({}, ending(tokens)),
    ].map(line),
};
