import type { JsonBody } from "../../json/json-body.ts";
import { MalformedJson } from "../../json/limits.ts";

export type JsonSource = Pick<JsonBody, "bytes" | "text">;

/** A string of a JSON document, or a name or a number within a user's own data. */
export interface JsonText {
  /** In bytes, with its quotes. */
  start: number;
  end: number;
  value: string;
  /** The object or array that holds it. Its fields are complete once the whole document has been read. */
  holder: Holder;
  /** The name of its field, or of its array's. */
  name: string;
}

export interface Holder {
  name: string;
  /** Its shape is the user's own, as a tool's arguments are, so no field's name means anything. */
  isFreeForm: boolean;
  /** The last string that each field holds. Absent for an array. */
  fields?: Map<string, string>;
}

const FREE_FORM_OBJECTS = new Set(["input", "args", "arguments", "json", "metadata", "variables"]);
const TOOL_RESULT = /^function_?[rR]esponse$/;

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const STRUCTURE = /["{}[\]]/g;
const STRUCTURE_OR_NUMBER = /["{}[\]]|-?\d[\d.eE+-]*/g;
const COLON_AHEAD = /\s*:/y;
const PLAIN = /^[ -[\]-~]*$/;
const ASCII_ESCAPE = /\\u00[2-7]/;
const SHORT = 48;

const isFreeForm = (name: string, parent: Holder, isObject: boolean): boolean =>
  parent.isFreeForm ||
  (isObject && parent.fields !== undefined && FREE_FORM_OBJECTS.has(name)) ||
  (name === "response" && TOOL_RESULT.test(parent.name)) ||
  name === "documents";

/**
 * Reads the texts of a document whose grammar has been checked. It works on the bytes, so that a field that
 * is given twice is read twice, and so that all else can stay as it was written. Decoding is most of the work,
 * so long prose or code that `mayMatch` rules out as it is written is left out.
 */
export function readJsonTexts(
  { bytes, text: source }: JsonSource,
  mayMatch?: (written: string) => boolean,
): JsonText[] {
  const texts: JsonText[] = [];
  const outer: Holder[] = [];
  let holder: Holder = { name: "", isFreeForm: false };
  let field = "";
  for (let end = 0; ; ) {
    const tokens = holder.isFreeForm ? STRUCTURE_OR_NUMBER : STRUCTURE;
    tokens.lastIndex = end;
    const found = tokens.exec(source);
    if (!found) return texts;
    const { index: start, 0: token } = found;
    const name = holder.fields ? field : holder.name;
    end = start + token.length;

    if (token === "{" || token === "[") {
      const fields = token === "{" ? new Map<string, string>() : undefined;
      outer.push(holder);
      holder = { name, isFreeForm: isFreeForm(name, holder, token === "{"), fields };
    } else if (token === "}" || token === "]") holder = outer.pop() ?? holder;
    else if (source.charCodeAt(start) !== QUOTE) texts.push({ start, end, value: token, holder, name });
    else {
      end = endOfString(source, start);
      COLON_AHEAD.lastIndex = end;
      const isName = COLON_AHEAD.test(source);
      const written = source.slice(start + 1, end - 1);
      if (!isName && mayMatch && hidesNothing(written) && !mayMatch(written)) continue;
      const value = written.length < SHORT && PLAIN.test(written) ? written : decode(bytes, start, end);
      if (isName) field = value;
      else holder.fields?.set(name, value);
      if (!isName || holder.isFreeForm) texts.push({ start, end, value, holder, name: isName ? "" : name });
    }
  }
}

function endOfString(source: string, start: number): number {
  for (let quote = source.indexOf('"', start + 1); quote >= 0; quote = source.indexOf('"', quote + 1)) {
    let before = quote - 1;
    while (source.charCodeAt(before) === BACKSLASH) before--;
    if ((quote - before) % 2 === 1) return quote + 1;
  }
  throw new MalformedJson(`the string at byte ${start} is not closed`);
}

/** Base64 has no spaces. */
const hidesNothing = (written: string): boolean =>
  written.length >= SHORT && written.includes(" ") && !ASCII_ESCAPE.test(written);

function decode(bytes: Buffer, start: number, end: number): string {
  try {
    return JSON.parse(bytes.toString("utf8", start, end));
  } catch {
    throw new MalformedJson(`the string at byte ${start} has a bad escape or a raw control character`);
  }
}
