import type { MediaPart, ToolResultPart } from "../../neutral/content.ts";

/** A tool's output for an API that takes text alone there, and has no flag for a failure. */
export function resultText(result: ToolResultPart): string {
  const text = outputText(result);
  return result.isError && !/^\W*(?:tool_use_)?error/i.test(text) ? `Error: ${text}` : text;
}

export const outputText = ({ content }: ToolResultPart): string =>
  content.flatMap((part) => (part.type === "text" ? [part.text] : [])).join("\n");

export const resultMedia = ({ content }: ToolResultPart): MediaPart[] =>
  content.filter((part) => part.type !== "text");
