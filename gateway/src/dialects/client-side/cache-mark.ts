import type { CacheMark } from "../neutral/content.ts";
import type { Fields } from "./fields.ts";

/** Reads Anthropic's `cache_control`, which clients of other dialects send too, or OpenAI's breakpoint. */
export function readCacheMark(item: Fields): CacheMark | undefined {
  const mark = item.object("cache_control") ?? item.object("prompt_cache_breakpoint");
  if (!mark) return undefined;
  mark.ignoreDefaults({ type: "ephemeral", mode: "explicit" });
  const ttl = mark.peek("ttl");
  if (ttl !== "5m" && ttl !== "1h") return {};
  mark.ignore("ttl");
  return { ttl };
}
