import type { ClientApi } from "../../dialects/client-dialects.ts";
import { Unsupported } from "../../errors.ts";
import { isObject } from "../../json/values.ts";
import type { ClientChat } from "./client-chat.ts";

interface IdPlaces {
  topLevel: string[];
  /** The top-level fields within which a file may be named. */
  within: string[];
}

const PLACES: Record<ClientApi, IdPlaces> = {
  "openai.chat": { topLevel: [], within: ["messages"] },
  "openai.responses": { topLevel: ["conversation", "prompt"], within: ["input", "tools"] },
  "anthropic.messages": { topLevel: ["container"], within: ["messages", "system"] },
  "gemini.generate": {
    topLevel: ["cachedContent", "cached_content"],
    within: ["contents", "systemInstruction", "system_instruction", "tools"],
  },
};

const ID_FIELDS = "file_ids?|vector_store_ids|container(?:_id)?|skill_id|file_?search|retrieval";
const URI_FIELDS = "file_?uri";
const ID_FIELD = new RegExp(`^(?:${ID_FIELDS})$`, "i");
const URI_FIELD = new RegExp(`^${URI_FIELDS}$`, "i");
/** The last choice finds a name that hides behind an escaped letter. */
const MAY_NAME_ONE = new RegExp(`"(?:${ID_FIELDS}|${URI_FIELDS})"\\s*:|\\\\u00[4-7]`, "i");
const PUBLIC_LINK = /^https?:\/\/(?![^/]*googleapis\.com\b)(?![^/]*storage\.cloud\.google\.com\b)/i;

/** These hold a caller's own data or schemas, where any name may stand, or citations in a past answer. */
const FREE_FORM =
  /^(?:input|args|response|parameters|input_schema|function_?declarations|annotations|citations)$/i;

/**
 * A provider of another namespace holds every tenant's files, caches and conversations under one account.
 * The gateway made none of their ids, so it cannot tell whose they are, and passes none on.
 */
export function refuseProviderIds({ api, body }: Pick<ClientChat, "api" | "body">): void {
  const { topLevel, within } = PLACES[api];
  const field =
    topLevel.find((name) => body.has(name)) ??
    (body.matches(MAY_NAME_ONE) ? findId(within.map((name) => body.get(name))) : undefined);
  if (field) {
    throw new Unsupported(
      `${field} from this namespace: it belongs to another, whose stored data stays apart. Send the content itself`,
    );
  }
}

function findId(value: unknown): string | undefined {
  if (typeof value !== "object" || value === null) return undefined;
  for (const [name, member] of Object.entries(value)) {
    if (FREE_FORM.test(name) || member === null) continue;
    // A container that the request describes is a new one.
    if (ID_FIELD.test(name) && !(name === "container" && isObject(member))) return name;
    if (URI_FIELD.test(name) && !PUBLIC_LINK.test(String(member))) return name;
    const found = findId(member);
    if (found) return found;
  }
  return undefined;
}
