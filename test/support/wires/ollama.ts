const ending = { done: true, done_reason: "stop", prompt_eval_count: 12, eval_count: 5 };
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
  body: ({ reasoning, text, calls }) =>
    reply({ thinking: reasoning.join(""), content: text.join(""), tool_calls: calls.map(toolCall) }, ending),
  events: ({ reasoning, text, calls }) =>
    [
      ...reasoning.map((thinking) => reply({ thinking })),
      ...text.map((content) => reply({ content })),
      ...calls.map((call) => reply({ tool_calls: [toolCall(call)] })),
      reply({}, ending),
    ].map(line),
};
