import type { AssistantPart } from "../neutral/content.ts";
import type { PartEvent } from "../neutral/response.ts";

/** A whole answer as the events of a stream, so that one writer serves both and the two cannot differ. */
export function* partEvents(content: AssistantPart[]): Generator<PartEvent> {
  // A text part continues the unsigned one before it, which moves its citations.
  let offset = 0;
  for (const part of content) {
    if ("text" in part && part.text) yield { type: part.type, text: part.text };
    switch (part.type) {
      case "text":
        for (const { start = 0, end = part.text.length, ...source } of part.citations ?? []) {
          yield { type: "citation", citation: { ...source, start: offset + start, end: offset + end } };
        }
        if (part.signature) yield { type: "signature", of: "text", signature: part.signature };
        break;
      case "reasoning":
        if (part.signature) {
          yield { type: "signature", of: "reasoning", signature: part.signature, redacted: part.redacted };
        }
        break;
      case "tool-call":
        yield { type: "tool-call", id: part.id, name: part.name, signature: part.signature };
        yield { type: "tool-arguments", fragment: part.arguments };
        break;
      case "refusal":
        break;
      default:
        yield { type: "media", part };
    }
    offset = part.type === "text" && !part.signature ? offset + part.text.length : 0;
  }
}
