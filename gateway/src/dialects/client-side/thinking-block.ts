import type { ReasoningPart } from "../neutral/content.ts";
import type { Fields } from "./fields.ts";
import { readSignature } from "./history.ts";

/** Reads Anthropic's block, which some Chat clients keep too. */
export function readThinkingBlock(block: Fields): ReasoningPart {
  if (block.kind("type", ["thinking", "redacted_thinking"]) === "thinking") {
    const { signature } = readSignature(block, "signature", "anthropic");
    return { type: "reasoning", text: block.string("thinking") ?? "", signature };
  }
  const { signature } = readSignature(block, "data", "anthropic");
  return { type: "reasoning", text: "", signature, redacted: signature && true };
}
