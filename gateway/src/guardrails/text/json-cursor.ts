import type { Steps } from "../../overload/time-slices.ts";

export const OPENS_JSON = /^\s{0,256}(?:\{\s{0,256}["}]|\[\s{0,256}["{[\d-])/;
export const MAY_YET_OPEN_JSON = /^\s{0,256}(?:[{[]\s{0,256})?$/;

/** A character of a number, or of `true`, `false` or `null`. */
export const WITHIN_LITERAL = /[\d.+\-Eaeflnrstu]/;

const PUNCTUATION = /[\s{}[\],:]/;
const STEP_LENGTH = 4096;

/** Follows a text that looks like JSON, so that a replacement within it leaves it valid. */
export class JsonCursor {
  private isInString = false;
  private isEscaped = false;
  private isJson = true;
  private depth = 0;
  private isClosed = false;

  /** Whether the object or array that the text began with has ended. */
  get isComplete(): boolean {
    return this.isJson && this.isClosed;
  }

  get isInsideString(): boolean {
    return this.isJson && this.isInString;
  }

  get isOutsideString(): boolean {
    return this.isJson && !this.isInString;
  }

  *pass(text: string): Steps {
    for (let at = 0; this.isJson && at < text.length; at++) {
      this.step(text.charAt(at));
      if (at % STEP_LENGTH === STEP_LENGTH - 1) yield;
    }
  }

  /** Each string's content and each literal in `text` gives way to the placeholder. Punctuation stays. */
  *cover(text: string, placeholder: string): Steps<string> {
    let covered = "";
    let isCovering = false;
    for (let at = 0; at < text.length; at++) {
      if (at % STEP_LENGTH === STEP_LENGTH - 1) yield;
      const char = text.charAt(at);
      const isValue = this.step(char);
      if (!isValue) covered += char;
      else if (!isCovering) covered += this.isInString ? placeholder : `"${placeholder}"`;
      isCovering = isValue;
    }
    return this.isJson ? covered : placeholder;
  }

  /** Whether the character is part of a value. */
  private step(char: string): boolean {
    if (this.isEscaped) this.isEscaped = false;
    else if (char === '"') {
      this.isInString = !this.isInString;
      return false;
    } else if (this.isInString) this.isEscaped = char === "\\";
    else if (PUNCTUATION.test(char)) {
      if (char === "{" || char === "[") this.depth++;
      else if (char === "}" || char === "]") this.isClosed = --this.depth === 0;
      return false;
    } else if (!WITHIN_LITERAL.test(char)) this.isJson = false;
    return true;
  }
}
