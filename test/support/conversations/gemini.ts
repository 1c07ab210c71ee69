import { GoogleGenAI } from "@google/genai";
import { GATEWAY_KEY } from "../gateway.ts";

export function gemini(url, { model = "chat", stream, system, tools, reasons }) {
  const { models } = new GoogleGenAI({ apiKey: GATEWAY_KEY, vertexai: false, httpOptions: { baseUrl: url } });
  const contents = [];
  const functionDeclarations = tools?.map(({ parameters, ...tool }) => ({
    ...tool,
    parametersJsonSchema: parameters,
  }));
  const config = {
    systemInstruction: system,
    tools: tools && [{ functionDeclarations }],
    thinkingConfig: reasons ? { includeThoughts: true, thinkingBudget: 2048 } : undefined,
  };
  let calls = [];

  async function send(said) {
    contents.push({ role: "user", parts: said });
    const request = { model, contents, config };
    const chunks = [];
    if (stream) for await (const chunk of await models.generateContentStream(request)) chunks.push(chunk);
    else chunks.push(await models.generateContent(request));

    const candidates = chunks.flatMap((chunk) => chunk.candidates?.filter(({ index }) => !index) ?? []);
    const parts = candidates.flatMap(({ content }) => content?.parts ?? []);
    contents.push({ role: "model", parts });
    calls = parts.flatMap(({ functionCall }) => functionCall ?? []);
    const textOf = (isThought) =>
      parts.map(({ text = "", thought = false }) => (thought === isThought ? text : "")).join("");
    const reason = candidates.findLast(({ finishReason }) => finishReason)?.finishReason;
    return {
      text: textOf(false),
      reasoning: textOf(true),
      calls: calls.map(({ name, args = {} }) => ({ name, args })),
      finish: chunks[0]?.promptFeedback?.blockReason ? "content-filter" : finishOf(reason, calls),
      usage: usageOf(chunks.findLast(({ usageMetadata }) => usageMetadata)?.usageMetadata ?? {}),
    };
  }

  return {
    ask: (text) => send([{ text }]),
    sendResults: (outputs) =>
      send(
        calls.map(({ id, name }, index) => ({
          functionResponse: { id, name, response: { output: outputs[index] } },
        })),
      ),
  };
}

function finishOf(reason, calls) {
  if (reason === "STOP") return calls.length > 0 ? "tool-calls" : "stop";
  return reason === "MAX_TOKENS" ? "length" : reason && "content-filter";
}

function usageOf({
  totalTokenCount = 0,
  candidatesTokenCount = 0,
  thoughtsTokenCount = 0,
  cachedContentTokenCount = 0,
}) {
  const output = candidatesTokenCount + thoughtsTokenCount;
  return { input: totalTokenCount - output, output, cached: cachedContentTokenCount };
}
