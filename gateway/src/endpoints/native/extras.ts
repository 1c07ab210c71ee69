import { printable } from "../../dialects/client-side/fields.ts";
import type { Incoming, Plan } from "../endpoint.ts";
import type { NativeApi } from "./native-api.ts";

const MAX_DROPPED = 16;
/** The gateway's key, Google's framing, and the mark that Anthropic's SDKs put beside `anthropic-beta`. */
const CONSUMED = ["key", "alt", "beta"];

/** The query parameters and headers that go upstream, and the names of the parameters that do not. */
export function chooseExtras(native: NativeApi, incoming: Incoming) {
  const query = new URLSearchParams();
  const dropped: string[] = [];
  for (const [name, value] of Object.entries(incoming.query)) {
    if (native.query?.includes(name)) query.set(name, String(value));
    else if (!CONSUMED.includes(name)) dropped.push(`query:${printable(name)}`);
  }
  const headers: Record<string, string> = {};
  for (const name of native.headers ?? []) {
    const value = incoming.headers[name];
    if (value) headers[name] = String(value);
  }
  return { query: query.toString(), headers, dropped: dropped.slice(0, MAX_DROPPED) };
}

export const withQuery =
  (path: Plan["path"], query: string): Plan["path"] =>
  (site) => {
    const own = path(site);
    return query === "" ? own : `${own}${own.includes("?") ? "&" : "?"}${query}`;
  };
