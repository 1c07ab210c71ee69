import { serveOne } from "../gateway.ts";
import { sendJson, sendPieces, startUpstream } from "../upstream.ts";
import { anthropic } from "./anthropic.ts";
import { bedrock } from "./bedrock.ts";
import { cohere } from "./cohere.ts";
import { gemini } from "./gemini.ts";
import { ollama } from "./ollama.ts";
import { openaiChat } from "./openai-chat.ts";
import { openaiResponses } from "./openai-responses.ts";

/**
 * Each provider API's own way to say one answer: `{ reasoning: [pieces], text: [pieces], calls: [{ id, name, args }] }`.
 * `body` gives it whole and `events` as the pieces of a stream, of which the last `closing` end it. `failure` is
 * an error in a stream. Reasoning is signed with SIGNATURE where the API signs, and usage is `tokens`:
 * 12 in and 5 out by default, and none for null.
 */
export const wires = {
  "openai.chat": openaiChat,
  "openai.responses": openaiResponses,
  "anthropic.messages": anthropic,
  "gemini.generate": gemini,
  "bedrock.converse": bedrock,
  "cohere.chat": cohere,
  "ollama.chat": ollama,
};

export const whole = (answer) => ({ reasoning: [], text: [], calls: [], tokens: [12, 5], ...answer });

/** A gateway before one provider, which gives `answers` in turn and then repeats the last. */
export async function serveWire(wire, answers = [{ text: ["ok"] }], { model = wire.model, ...spec } = {}) {
  const upstream = await startUpstream((request, response) => {
    const answer = answers[upstream.requests.length - 1] ?? answers.at(-1);
    if (typeof answer === "function") return answer(response);
    const streams = request.json.stream || /stream/i.test(request.url);
    return streams
      ? sendPieces(response, wire.events(whole(answer)))
      : sendJson(response, wire.body(whole(answer)));
  });
  const gateway = await serveOne({ type: wire.type, baseUrl: upstream.url, ...spec }, model);
  return { gateway, upstream };
}
