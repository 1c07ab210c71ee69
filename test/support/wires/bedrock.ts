import { awsFrame, halves, SIGNATURE, usageAs } from "./framing.ts";

const usageOf = usageAs((inputTokens, outputTokens) => ({
  inputTokens,
  outputTokens,
  totalTokens: inputTokens + outputTokens,
}));
const reasonOf = (calls) => (calls.length > 0 ? "tool_use" : "end_turn");

function blocks({ reasoning, text, calls }) {
  const thought = {
    done: { reasoningContent: { reasoningText: { text: reasoning.join(""), signature: SIGNATURE } } },
    deltas: [...reasoning.map((piece) => ({ text: piece })), { signature: SIGNATURE }].map(
      (reasoningContent) => ({ reasoningContent }),
    ),
  };
  const speech = { done: { text: text.join("") }, deltas: text.map((piece) => ({ text: piece })) };
  return [
    ...(reasoning.length > 0 ? [thought] : []),
    ...(text.length > 0 ? [speech] : []),
    ...calls.map(({ id: toolUseId, name, args }) => ({
      done: { toolUse: { toolUseId, name, input: args } },
      start: { toolUse: { toolUseId, name } },
      deltas: halves(args).map((input) => ({ toolUse: { input } })),
    })),
  ];
}

export const bedrock = {
  type: "bedrock",
  model: "us.anthropic.claude-sonnet-4-5-20250929-v1:0",
  closing: 3,
  failure: awsFrame("modelStreamErrorException", { message: "It broke." }, "exception"),
  body: (answer) => ({
    output: { message: { role: "assistant", content: blocks(answer).map(({ done }) => done) } },
    stopReason: reasonOf(answer.calls),
    usage: usageOf(answer.tokens),
  }),
  events: (answer) => [
    awsFrame("messageStart", { role: "assistant" }),
    ...blocks(answer).flatMap(({ start, deltas }, contentBlockIndex) => [
      ...(start ? [awsFrame("contentBlockStart", { contentBlockIndex, start })] : []),
      ...deltas.map((delta) => awsFrame("contentBlockDelta", { contentBlockIndex, delta })),
      awsFrame("contentBlockStop", { contentBlockIndex }),
    ]),
    awsFrame("messageStop", { stopReason: reasonOf(answer.calls) }),
    awsFrame("metadata", { usage: usageOf(answer.tokens) }),
  ],
};
