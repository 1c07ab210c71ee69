import { halves, SIGNATURE, typedEvent, usageAs } from "./framing.ts";

const begun = { id: "resp_1", object: "response", model: "served", status: "in_progress", output: [] };
const usageOf = usageAs((input, output) => ({
  input_tokens: input,
  output_tokens: output,
  total_tokens: input + output,
}));
const event = (type, fields) => typedEvent({ type: `response.${type}`, ...fields });

/** Each item as it ends and as it begins, and the events between. */
function items({ reasoning, text, calls }) {
  const summary = { type: "summary_text", text: "" };
  const part = { type: "output_text", text: "", annotations: [] };
  const thought = {
    done: {
      id: "rs_1",
      type: "reasoning",
      summary: [{ ...summary, text: reasoning.join("") }],
      encrypted_content: SIGNATURE,
    },
    empty: { summary: [], encrypted_content: "partial" },
    deltas: [
      ["reasoning_summary_part.added", { summary_index: 0, part: summary }],
      ...reasoning.map((delta) => ["reasoning_summary_text.delta", { summary_index: 0, delta }]),
    ],
  };
  const message = {
    done: { id: "msg_1", type: "message", role: "assistant", content: [{ ...part, text: text.join("") }] },
    empty: { content: [] },
    deltas: [
      ["content_part.added", { content_index: 0, part }],
      ...text.map((delta) => ["output_text.delta", { content_index: 0, delta }]),
    ],
  };
  return [
    ...(reasoning.length > 0 ? [thought] : []),
    ...(text.length > 0 ? [message] : []),
    ...calls.map(({ id, name, args }) => ({
      done: { id: `fc_${id}`, type: "function_call", call_id: id, name, arguments: JSON.stringify(args) },
      empty: { arguments: "" },
      deltas: halves(args).map((delta) => ["function_call_arguments.delta", { delta }]),
    })),
  ];
}

const body = (answer) => ({
  ...begun,
  status: "completed",
  output: items(answer).map(({ done }) => done),
  usage: usageOf(answer.tokens),
});

export const openaiResponses = {
  type: "openai",
  model: "gpt-5-codex",
  closing: 2,
  failure: event("failed", {
    response: { ...begun, status: "failed", error: { code: "server_error", message: "It broke." } },
  }),
  body,
  events: (answer) => [
    event("created", { response: begun }),
    ...items(answer).flatMap(({ done, empty, deltas }, output_index) => [
      event("output_item.added", { output_index, item: { ...done, ...empty } }),
      ...deltas.map(([type, fields]) => event(type, { output_index, item_id: done.id, ...fields })),
      event("output_item.done", { output_index, item: done }),
    ]),
    event("completed", { response: body(answer) }),
  ],
};
