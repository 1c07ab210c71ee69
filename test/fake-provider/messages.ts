import { CHAT_USAGE, type ChatPlan, textPieces } from "./chat.ts";

const usage = { input_tokens: CHAT_USAGE.prompt_tokens, output_tokens: CHAT_USAGE.completion_tokens };
const stop = { stop_reason: "end_turn", stop_sequence: null };

const envelope = ({ model }: ChatPlan) => ({ id: "msg_fake", type: "message", role: "assistant", model });

/** Anthropic's Messages format, for text alone. */
export const message = (plan: ChatPlan): string =>
  JSON.stringify({ ...envelope(plan), content: [{ type: "text", text: plan.text }], ...stop, usage });

export function messageEvents(plan: ChatPlan, textChunks: number): string[] {
  const opening = {
    content: [],
    stop_reason: null,
    stop_sequence: null,
    usage: { ...usage, output_tokens: 1 },
  };
  return [
    { type: "message_start", message: { ...envelope(plan), ...opening } },
    { type: "content_block_start", index: 0, content_block: { type: "text", text: "" } },
    ...textPieces(plan, textChunks).map((text) => ({
      type: "content_block_delta",
      index: 0,
      delta: { type: "text_delta", text },
    })),
    { type: "content_block_stop", index: 0 },
    { type: "message_delta", delta: stop, usage },
    { type: "message_stop" },
  ].map((event) => `event: ${event.type}\ndata: ${JSON.stringify(event)}\n\n`);
}
