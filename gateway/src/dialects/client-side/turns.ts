import type { AssistantPart, Message } from "../neutral/content.ts";

/** The assistant turn that the messages end in, begun if need be. For dialects that send a turn in pieces. */
export function openTurn(messages: Message[]): AssistantPart[] {
  const last = messages.at(-1);
  if (last?.role === "assistant") return last.content;
  const content: AssistantPart[] = [];
  messages.push({ role: "assistant", content });
  return content;
}
