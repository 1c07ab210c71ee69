import { createHash } from "node:crypto";
import type { JsonBody } from "../../../json/json-body.ts";
import { asObject, asObjects, asString, type JsonObject } from "../../../json/values.ts";
import { CARRY_MARKER, unwrapCallId } from "../../carry/index.ts";
import type { Patch } from "../../client-side/patch.ts";
import type { ChatQuirks } from "../../dialect.ts";
import { fitPastReasoning } from "./past-reasoning.ts";

/** Rewrites `messages` only where they hold something that this server does not take. */
export function fitHistory(body: JsonBody, patch: Patch, quirks: ChatQuirks): void {
  if (!body.matches(suspectsOf(quirks))) return;
  const messages = body.get("messages");
  for (const message of asObjects(messages)) {
    if (message.role === "developer" && quirks.developerRole === false) message.role = "system";
    if (message.role === "assistant") fitPastReasoning(message, quirks, patch);
    fitCallIds(message, quirks);
    if (!quirks.cacheControl) dropCacheMarks([message, ...asObjects(message.content)], patch);
  }
  patch.set("messages", messages);

  if (quirks.cacheControl || !body.mentions('"cache_control"')) return;
  const tools = body.get("tools");
  dropCacheMarks(
    asObjects(tools).flatMap((tool) => [tool, asObject(tool.function) ?? {}]),
    patch,
  );
  patch.set("tools", tools);
  patch.drop("cache_control");
}

const suspects = new Map<string, RegExp>();

/** One pattern, so that a large body is searched once. */
function suspectsOf({ pastReasoning, developerRole, cacheControl, shortToolCallIds }: ChatQuirks): RegExp {
  const source = [
    CARRY_MARKER,
    pastReasoning !== "reasoning_content" && pastReasoning !== "reasoning_details" && 'reasoning_content"',
    pastReasoning !== "reasoning_details" && 'reasoning_details"',
    pastReasoning !== "reasoning" && pastReasoning !== "reasoning_details" && 'reasoning"\\s*:\\s*"',
    'thinking_blocks"',
    developerRole === false && 'developer"',
    !cacheControl && 'cache_control"',
    shortToolCallIds && 'tool_calls"',
  ]
    .filter(Boolean)
    .join("|");
  const pattern = suspects.get(source) ?? new RegExp(source);
  suspects.set(source, pattern);
  return pattern;
}

function fitCallIds(message: JsonObject, { shortToolCallIds }: ChatQuirks): void {
  const fit = (holder: JsonObject, name: string) => {
    const sent = asString(holder[name]);
    if (sent === undefined) return;
    const { id } = unwrapCallId(sent);
    holder[name] = shortToolCallIds ? shortCallId(id) : id;
  };
  fit(message, "tool_call_id");
  for (const call of asObjects(message.tool_calls)) fit(call, "id");
}

function shortCallId(id: string): string {
  if (/^[A-Za-z0-9]{9}$/.test(id)) return id;
  return createHash("sha256").update(id).digest("base64").replace(/[+/=]/g, "").slice(0, 9);
}

function dropCacheMarks(items: JsonObject[], patch: Patch): void {
  for (const item of items) {
    if (item.cache_control) patch.report("cache_control");
    item.cache_control = undefined;
  }
}
