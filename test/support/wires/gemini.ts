import { dataEvent, SIGNATURE } from "./framing.ts";

const usageMetadata = { promptTokenCount: 12, candidatesTokenCount: 5, totalTokenCount: 17 };

const response = (parts, finishReason) => ({
  candidates: [{ content: { role: "model", parts }, finishReason, index: 0 }],
  usageMetadata,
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
  body: (answer) => response(partsOf(answer), "STOP"),
  events: (answer) =>
    [...partsOf(answer).map((part) => response([part])), response([{ text: "" }], "STOP")].map(dataEvent),
};
