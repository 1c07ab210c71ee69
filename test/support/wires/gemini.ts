import { dataEvent, SIGNATURE, usageAs } from "./framing.ts";

const usageOf = usageAs((input, output) => ({
  promptTokenCount: input,
  candidatesTokenCount: output,
  totalTokenCount: input + output,
}));

const response = (parts, tokens, finishReason) => ({
  candidates: [{ content: { role: "model", parts }, finishReason, index: 0 }],
  usageMetadata: usageOf(tokens),
  modelVersion: "served",
  responseId: "r1",
});

const partsOf = ({ reasoning, text, calls }) => [
  ...reasoning.map((piece) => ({ text: piece, thought: true })),
  ...text.map((piece) => ({ text: piece })),
  ...calls.map(({ id, name, args }, index) => ({
    functionCall: { id, name, args },
    thoughtSignature: index === 0 ? SIGNATURE : undefined,
  })),
];

export const gemini = {
  type: "gemini",
  model: "gemini-3-flash-preview",
  closing: 1,
  failure: dataEvent({ error: { code: 500, message: "It broke.", status: "INTERNAL" } }),
  body: (answer) => response(partsOf(answer), answer.tokens, "STOP"),
  events: (answer) =>
    [
      ...partsOf(answer).map((part) => response([part], answer.tokens && [answer.tokens[0], 0])),
      response([{ text: "" }], answer.tokens, "STOP"),
    ].map(dataEvent),
};
