import type { OpenFilter } from "../text/filter.ts";
import { type JsonSource, type JsonText, readJsonTexts } from "./json-texts.ts";

// Every string is text unless it is known to be something else, so a field that is new to an API is guarded.

const IDENTIFIER_FIELDS =
  /^(?:id|type|role|name|object|status|model|modelVersion|provider|order|only|ignore|required|voice|size|effort|format|include|obfuscation|system_fingerprint|service_tier|tool_choice|signature|encrypted_content|thought_?[sS]ignature|(?:finish|stop)_?[rR]eason|m(?:edia|ime)_?[tT]ype|\w+_ids?|\w+Id)$/;
const IDENTIFIER = /^[\w.:/+=-]*$/;
const BINARY_FIELDS =
  /^(?:data|file_data|bytes|b64_json|\w*image_b64|images?|audio|result|bytesBase64Encoded|embedding)$/;
const BASE64 = /^[\w+/=\r\n-]+$/;
const SHORTEST_BINARY = 64;
const DATA_URL = /^data:([\w.+/-]*)[\w=;.+-]{0,128};base64,/;
const TEXT_TYPE = /^text\/|[/+](?:json|xml|csv|(?:x-)?yaml)\b/;
const DOCUMENT = /^(?:data:[^,]{0,256},)?(?:JVBERi|UEsDB|0M8R4KGx)[\w+/-]{16}/;
const BEDROCK_TEXT_FORMAT = /^(?:txt|md|csv|html)$/;

/**
 * Passes each text of a JSON document through a filter. Gives the same buffer if none changed.
 * `known` spares a copy of a document that has been read before.
 */
export function rewriteJson(bytes: Buffer, open: OpenFilter, known?: JsonSource): Buffer {
  const source = known?.bytes === bytes ? known : { bytes, text: bytes.toString("latin1") };
  const pieces: Buffer[] = [];
  let copied = 0;
  let format: string | undefined;
  for (const text of readJsonTexts(source, open.mayMatch)) {
    if (text.holder.name === "document") format = text.holder.fields?.get("format");
    const value = rewriteText(text, open, format);
    if (value === text.value) continue;
    pieces.push(bytes.subarray(copied, text.start), Buffer.from(JSON.stringify(value)));
    copied = text.end;
  }
  return copied === 0 ? bytes : Buffer.concat([...pieces, bytes.subarray(copied)]);
}

/** Whether it holds a PDF or an Office file in base64. */
export const holdsDocument = (json: JsonSource): boolean =>
  readJsonTexts(json).some(({ value }) => DOCUMENT.test(value));

function rewriteText(text: JsonText, open: OpenFilter, documentFormat = ""): string {
  const { value, name, holder } = text;
  if (value === "") return value;
  const filtered = (plain: string) => open({ isSealed: isSignedReasoning(text) }).end(plain);
  const filteredBase64 = (encoded: string): string => {
    const plain = Buffer.from(encoded, "base64").toString();
    const changed = filtered(plain);
    return changed === plain ? encoded : Buffer.from(changed).toString("base64");
  };

  const [head, urlType = ""] = DATA_URL.exec(value) ?? [];
  if (head && BASE64.test(value.slice(head.length)))
    return TEXT_TYPE.test(urlType) ? head + filteredBase64(value.slice(head.length)) : value;
  if (holder.isFreeForm) return filtered(value);
  if (isIdentifier(text)) return value;
  if (!BINARY_FIELDS.test(name) || holder.fields?.get("type") === "text" || !BASE64.test(value))
    return filtered(value);

  const type = ["media_type", "mimeType", "mime_type"].map((field) => holder.fields?.get(field)).join("");
  if (TEXT_TYPE.test(type) || (name === "bytes" && BEDROCK_TEXT_FORMAT.test(documentFormat)))
    return filteredBase64(value);
  return value.length < SHORTEST_BINARY && type === "" ? filtered(value) : value;
}

function isIdentifier({ name, value, holder }: JsonText): boolean {
  return (name === "model" && holder.name === "") || (IDENTIFIER_FIELDS.test(name) && IDENTIFIER.test(value));
}

/** A provider refuses such a block if one character of it has changed. */
function isSignedReasoning({ name, holder }: JsonText): boolean {
  if (holder.isFreeForm || !holder.fields?.get("signature")) return false;
  const type = holder.fields.get("type");
  if (name === "thinking") return type === "thinking";
  return name === "text" && (type === "reasoning.text" || holder.name === "reasoningText");
}
