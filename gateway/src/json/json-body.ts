import { type Field, MalformedJson, scanObject } from "./scan.ts";
import { type JsonObject, parseJson, stringifyJson } from "./values.ts";

/** Top-level fields to set. `undefined` removes one. */
export type Edits = Readonly<Record<string, unknown>>;

const SHORT_VALUE_BYTES = 256;
/** ASCII with no escape or long number: its text needs no decoding, and JSON.parse loses nothing of it. */
const PLAIN_VALUE = /^(?!.*\d{16})[ -[\]-~]*$/;

/** A JSON object kept as its bytes. Reading or changing a field leaves the others untouched. */
export class JsonBody {
  readonly bytes: Buffer;
  /** In order, duplicates included. */
  readonly fields: readonly Field[];
  /** The bytes read as Latin-1, so that offsets in it are offsets in them. */
  readonly text: string;

  /** Throws MalformedJson. */
  constructor(bytes: Buffer) {
    this.bytes = bytes;
    this.text = bytes.toString("latin1");
    this.fields = scanObject(bytes, this.text);
  }

  /** Whether the field is there and not null. */
  has(name: string): boolean {
    const field = this.find(name);
    return field !== undefined && !this.text.startsWith("null", field.valueStart);
  }

  /** Whether the field is there, even as null. */
  holds(name: string): boolean {
    return this.find(name) !== undefined;
  }

  /** Parses one field. Each call gives a fresh value, which the caller may change. */
  get(name: string): unknown {
    const field = this.find(name);
    if (!field) return undefined;
    const { valueStart, end } = field;
    const short = end - valueStart <= SHORT_VALUE_BYTES && this.text.slice(valueStart, end);
    return short && PLAIN_VALUE.test(short) ? JSON.parse(short) : this.parseRange(valueStart, end);
  }

  /** One field's value as it was written, for a quick look that needs no parsing. Empty where there is none. */
  textOf(name: string): string {
    const field = this.find(name);
    return field ? this.text.slice(field.valueStart, field.end) : "";
  }

  /** Parses all of it, into a fresh value. */
  parse(): JsonObject {
    return this.parseRange(this.text.indexOf("{"), this.bytes.length) as JsonObject;
  }

  /** A quick look for ASCII text anywhere in the bytes, to decide whether parsing is needed. */
  mentions(text: string): boolean {
    return this.text.includes(text);
  }

  /** Like `mentions`, for a pattern. */
  matches(pattern: RegExp): boolean {
    return pattern.test(this.text);
  }

  /** How often a global pattern matches. */
  count(pattern: RegExp): number {
    return this.text.match(pattern)?.length ?? 0;
  }

  /** The bytes with the edits made. */
  splice(edits: Edits): Buffer {
    const kept: { start: number; end: number }[] = [];
    let run: { start: number; end: number } | undefined;
    for (const { name, start, end } of this.fields) {
      if (Object.hasOwn(edits, name)) run = undefined;
      else if (run) run.end = end;
      else {
        run = { start, end };
        kept.push(run);
      }
    }

    const added = stringifyJson(edits).slice(0, -1);
    const addedLength = Buffer.byteLength(added);
    const out = Buffer.allocUnsafe(
      kept.reduce((sum, { start, end }) => sum + end - start + 1, addedLength + 1),
    );
    let at = out.write(added);
    for (const { start, end } of kept) {
      if (at > 1) out[at++] = 0x2c;
      at += this.bytes.copy(out, at, start, end);
    }
    out[at++] = 0x7d;
    return at === out.length ? out : out.subarray(0, at);
  }

  private find(name: string): Field | undefined {
    // A request is asked for some thirty fields, and `findLast` is not inlined.
    for (let at = this.fields.length - 1; at >= 0; at--) {
      if (this.fields[at]?.name === name) return this.fields[at];
    }
    return undefined;
  }

  private parseRange(start: number, end: number): unknown {
    try {
      return parseJson(this.bytes.toString("utf8", start, end));
    } catch {
      throw new MalformedJson(`a string after byte ${start} has a bad escape or a raw control character`);
    }
  }
}
