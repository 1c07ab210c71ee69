import type { JsonBody } from "../../json/json-body.ts";
import type { Call, Plan, PlanTarget } from "../endpoint.ts";
import { countCall } from "./count-call.ts";
import { COUNT_APIS } from "./requests.ts";

export const COUNT_FIELD = "input_tokens";

const STORED_INPUT = ["previous_response_id", "conversation", "prompt", "cachedContent", "cached_content"];
/** The last choice finds a name that hides behind an escaped letter. */
const DOCUMENT_OR_ITEM =
  /"(?:file_?(?:data|id|ur[il])|item_reference|document)"|application\\?\/pdf|\\u00[4-7]/i;

/** How to ask the provider for a chat request's input tokens, should its answer not tell them. */
export interface InputCount {
  /** It keeps the request, as bytes and as text. */
  keptBytes: number;
  /** An estimate sees neither a document's pages nor a stored conversation. */
  isNeeded(): boolean;
  plan(): Plan;
}

const hasUnseenInput = (json: JsonBody): boolean =>
  STORED_INPUT.some((name) => json.has(name)) || json.matches(DOCUMENT_OR_ITEM);

export function inputCountOf(call: Call, target: PlanTarget): InputCount | undefined {
  const { json, chatApi } = call;
  if (!json || !chatApi || !COUNT_APIS.some((api) => target.apis.includes(api))) return undefined;
  return {
    keptBytes: 2 * json.bytes.length,
    isNeeded: () => hasUnseenInput(json),
    plan: () => countCall(call, { field: COUNT_FIELD }).plan(target),
  };
}
