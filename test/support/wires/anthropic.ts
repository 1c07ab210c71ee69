import { halves, SIGNATURE, typedEvent, usageAs } from "./framing.ts";

const begun = { id: "msg_1", type: "message", role: "assistant", model: "served", content: [] };
const usageOf = usageAs((input_tokens, output_tokens) => ({ input_tokens, output_tokens }));
const reasonOf = (calls) => (calls.length > 0 ? "tool_use" : "end_turn");

/** Each block as it ends and as it begins, and the deltas between. */
function blocks({ reasoning, text, calls }) {
  const thought = {
    done: { type: "thinking", thinking: reasoning.join(""), signature: SIGNATURE },
    empty: { thinking: "", signature: "" },
    deltas: [
      ...reasoning.map((thinking) => ({ type: "thinking_delta", thinking })),
      { type: "signature_delta", signature: SIGNATURE },
    ],
  };
  const speech = {
    done: { type: "text", text: text.join("") },
    empty: { text: "" },
    deltas: text.map((piece) => ({ type: "text_delta", text: piece })),
  };
  return [
    ...(reasoning.length > 0 ? [thought] : []),
    ...(text.length > 0 ? [speech] : []),
    ...calls.map(({ id, name, args }) => ({
      done: { type: "tool_use", id, name, input: args },
      empty: { input: {} },
      deltas: halves(args).map((partial_json) => ({ type: "input_json_delta", partial_json })),
    })),
  ];
}

export const anthropic = {
  type: "anthropic",
  model: "claude-sonnet-4-5",
  closing: 3,
  failure: typedEvent({ type: "error", error: { type: "api_error", message: "It broke." } }),
  body: (answer) => ({
    ...begun,
    content: blocks(answer).map(({ done }) => done),
    stop_reason: reasonOf(answer.calls),
    usage: usageOf(answer.tokens),
  }),
  events: (answer) =>
    [
      {
        type: "message_start",
        message: { ...begun, usage: usageOf(answer.tokens && [answer.tokens[0], 1]) },
      },
      ...blocks(answer).flatMap(({ done, empty, deltas }, index) => [
        { type: "content_block_start", index, content_block: { ...done, ...empty } },
        ...deltas.map((delta) => ({ type: "content_block_delta", index, delta })),
        { type: "content_block_stop", index },
      ]),
      {
        type: "message_delta",
        delta: { stop_reason: reasonOf(answer.calls) },
        usage: usageOf(answer.tokens && [undefined, answer.tokens[1]]),
      },
      { type: "message_stop" },
    ].map(typedEvent),
};
