import type { ChatRequest } from "./request.ts";

export const CHAT_USAGE = { prompt_tokens: 12, completion_tokens: 8, total_tokens: 20 };

/** Everything that an answer depends on, so that equal plans can share their bytes. */
export interface ChatPlan {
  model: string;
  fingerprint: string;
  text: string;
  /** Call this tool, and say nothing. */
  tool?: string;
  stream: boolean;
  streamUsage: boolean;
}

export function planChat(request: ChatRequest, instance: string, keyNumber: number): ChatPlan {
  const { model = "", messages, tools, tool_choice, stream = false, stream_options } = request;
  const last = messages?.at(-1);
  const greeting = `Hello from ${instance}, model ${model}.`;
  return {
    model,
    fingerprint: `${instance}/key-${keyNumber}`,
    text: last?.role === "tool" ? `${greeting} The tool said: ${last.content}` : greeting,
    tool: last?.role === "tool" || tool_choice === "none" ? undefined : tools?.[0]?.function?.name,
    stream,
    streamUsage: stream_options?.include_usage === true,
  };
}

const TOOL_ARGUMENTS = '{"city":"Paris"}';

const envelope = (plan: ChatPlan, object: string) => ({
  id: "chatcmpl-fake",
  object,
  created: 1_700_000_000,
  model: plan.model,
  system_fingerprint: plan.fingerprint,
});

const toolCall = (name: string, args: string) => ({
  id: "call_fake",
  type: "function",
  function: { name, arguments: args },
});

const finishReason = ({ tool }: ChatPlan): string => (tool ? "tool_calls" : "stop");

export function completion(plan: ChatPlan): string {
  const said = plan.tool
    ? { content: null, tool_calls: [toolCall(plan.tool, TOOL_ARGUMENTS)] }
    : { content: plan.text };
  return JSON.stringify({
    ...envelope(plan, "chat.completion"),
    choices: [{ index: 0, message: { role: "assistant", ...said }, finish_reason: finishReason(plan) }],
    usage: CHAT_USAGE,
  });
}

/** A stream's text comes a word at a time, with filler words up to `textChunks`. */
export function textPieces(plan: ChatPlan, textChunks: number): string[] {
  const words = plan.text.split(/(?= )/);
  while (words.length < textChunks) words.push(" word");
  return words;
}

export function streamEvents(plan: ChatPlan, textChunks: number): string[] {
  const deltas: object[] = plan.tool
    ? [
        { tool_calls: [{ index: 0, ...toolCall(plan.tool, "") }] },
        ...TOOL_ARGUMENTS.split(/(?=:)/).map((piece) => ({
          tool_calls: [{ index: 0, function: { arguments: piece } }],
        })),
      ]
    : textPieces(plan, textChunks).map((content) => ({ content }));

  const chunk = (choices: object[], usage: object | null = null): string =>
    JSON.stringify({
      ...envelope(plan, "chat.completion.chunk"),
      choices,
      ...(plan.streamUsage && { usage }),
    });
  return [
    ...deltas.map((delta, at) =>
      chunk([{ index: 0, delta: at === 0 ? { role: "assistant", ...delta } : delta, finish_reason: null }]),
    ),
    chunk([{ index: 0, delta: {}, finish_reason: finishReason(plan) }]),
    ...(plan.streamUsage ? [chunk([], CHAT_USAGE)] : []),
    "[DONE]",
  ].map((data) => `data: ${data}\n\n`);
}
