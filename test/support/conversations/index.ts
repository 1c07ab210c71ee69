import { chatCompletions } from "./chat-completions.ts";
import { gemini } from "./gemini.ts";
import { messages } from "./messages.ts";
import { responses } from "./responses.ts";

/**
 * A conversation through each official SDK, which keeps its history as an application would.
 * `open(url, { model, stream, system, tools, reasons })` gives `ask(text)` and `sendResults(outputs)`.
 * Both answer `{ text, reasoning, calls: [{ name, args }], finish, usage: { input, output, cached } }`.
 * A refusal counts as text, and `finish` is `stop`, `length`, `tool-calls` or `content-filter`.
 */
export const conversations = { chatCompletions, responses, messages, gemini };
