import { asObject, asObjects, type JsonObject } from "../../../json/values.ts";
import { editWatchedEvent } from "../../client-side/wire-event.ts";
import type { EventRole, NewId, StreamWatcher } from "../../dialect.ts";
import { failureInside } from "../../failures/index.ts";
import type { Usage } from "../../neutral/usage.ts";
import { parseWatchedEvent } from "../../sse.ts";
import { readUsage } from "../usage.ts";
import { chunkRepairer, MAY_NEED_REPAIR } from "./repair.ts";

// A quote inside a JSON string is escaped, so an answer's own text matches none of these.
const WORTH_PARSING = /"(?:usage"\s*:\s*\{|finish_reason"\s*:\s*"[^"]|error")|event: ?error/;
const CONTENT =
  /"(?:content|text|refusal|reasoning|reasoning_content|reasoning_details|tool_calls|function_call|audio|images)"\s*:\s*(?:"[^"]|\[?\s*\{)/;
const DONE = /^data: ?\[DONE\]/m;
const NAMED_ERROR = /^event: ?error/m;

/** Throws for an answer or a chunk that reports an error, as a whole or in one choice. */
export function throwIfFailed(json: JsonObject): void {
  if (json.error || json.object === "error") throw failureInside(json);
  const failed = asObjects(json.choices).find((choice) => choice.error || choice.finish_reason === "error");
  if (failed) throw failureInside({ error: failed.error });
}

/** Follows Chat Completions, and legacy completions too. */
export class ChatWatcher implements StreamWatcher {
  readonly terminator = "data: [DONE]\n\n";
  finished = false;
  usage: Usage = {};
  private readonly hidesUsage: boolean;
  private readonly repair: ((chunk: JsonObject) => boolean) | undefined;
  private hasContent = false;
  private lastFinished: unknown;

  /** With `newId`, chunks are repaired. */
  constructor({ hidesUsage, newId }: { hidesUsage: boolean; newId?: NewId }) {
    this.hidesUsage = hidesUsage;
    this.repair = newId && chunkRepairer(newId);
  }

  rewrite(event: string): string {
    return this.repair && MAY_NEED_REPAIR.test(event) ? editWatchedEvent(event, this.repair) : event;
  }

  see(event: string): EventRole {
    const isContent = CONTENT.test(event);
    this.hasContent ||= isContent;
    const chunk = WORTH_PARSING.test(event) ? parseWatchedEvent(event) : undefined;
    if (chunk) return this.read(chunk, event, isContent);
    if (isContent) return "content";
    if (!DONE.test(event)) return this.finished ? "closing" : "preamble";
    // A few servers give no finish reason.
    this.finished ||= this.hasContent;
    return "last";
  }

  private read(chunk: JsonObject, event: string, isContent: boolean): EventRole {
    const usage = asObject(chunk.usage ?? asObject(chunk.x_groq)?.usage);
    if (usage) this.usage = readUsage(usage);
    if (NAMED_ERROR.test(event)) throw failureInside(chunk);
    throwIfFailed(chunk);

    const choices = asObjects(chunk.choices);
    if (choices.some((choice) => choice.finish_reason)) {
      const repeatsForUsage = this.finished && usage && !isContent && choices[0]?.index === this.lastFinished;
      this.finished = true;
      this.lastFinished = choices[0]?.index;
      return repeatsForUsage && this.hidesUsage ? "hidden" : "closing";
    }
    if (isContent) return "content";
    if (usage && this.hidesUsage && (this.finished || choices.length === 0)) return "hidden";
    return this.finished ? "closing" : "preamble";
  }
}
