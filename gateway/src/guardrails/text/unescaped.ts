// `\u0040` is read as `@` in any text, at any depth of quoting. The short escapes are read in JSON alone.
const UNICODE_ESCAPE = /\\{1,8}u[\da-fA-F]{4}/g;
const JSON_ESCAPE = /\\{1,8}u[\da-fA-F]{4}|\\["\\/bfnrt]/g;
const SHORT_ESCAPES: Record<string, string> = { b: "\b", f: "\f", n: "\n", r: "\r", t: "\t" };

function characterOf(written: string): string {
  if (written.length > 2) return String.fromCharCode(Number.parseInt(written.slice(-4), 16));
  const letter = written.charAt(1);
  return SHORT_ESCAPES[letter] ?? letter;
}

/** A text as a model would read it, and the way back to how it is written. */
export class Unescaped {
  readonly text: string;
  private readonly escapes: Iterator<RegExpExecArray, undefined> | undefined;
  private next: RegExpExecArray | undefined;
  private shift = 0;

  constructor(written: string, isJson: boolean) {
    const pattern = isJson ? JSON_ESCAPE : UNICODE_ESCAPE;
    const hasEscapes = written.includes(isJson ? "\\" : "\\u");
    this.text = hasEscapes ? written.replace(pattern, characterOf) : written;
    this.escapes = hasEscapes ? written.matchAll(pattern) : undefined;
    this.next = this.escapes?.next().value;
  }

  /** Where a place in `text` is in the written text. Ask in ascending order. */
  writtenAt(place: number): number {
    while (this.next && this.next.index < place + this.shift) {
      this.shift += this.next[0].length - 1;
      this.next = this.escapes?.next().value;
    }
    return place + this.shift;
  }
}

/** Leaves off an escape that the next piece may complete. */
export function withoutOpenEscape(written: string): string {
  const open = /\\(?:u[\da-fA-F]{0,3})?$/.exec(written.slice(-5));
  if (!open) return written;
  let end = written.length - open[0].length;
  while (written[end - 1] === "\\") end--;
  return written.slice(0, end);
}
