export const OPENS_JSON = /^\s*(?:\{\s*["}]|\[\s*["{[\d-])/;
export const MAY_YET_OPEN_JSON = /^\s*(?:[{[]\s*)?$/;

/** A character of a number, or of `true`, `false` or `null`. */
export const WITHIN_LITERAL = /[\d.+\-Eaeflnrstu]/;

const PUNCTUATION = /[\s{}[\],:]/;

/** Follows a text that looks like JSON, so that a replacement within it leaves it valid. */
export class JsonCursor {
  private isInString = false;
  private isEscaped = false;
  private isJson = true;

  get isInsideString(): boolean {
    return this.isJson && this.isInString;
  }

  get isOutsideString(): boolean {
    return this.isJson && !this.isInString;
  }

  pass(text: string): void {
    for (let at = 0; this.isJson && at < text.length; at++) this.step(text.charAt(at));
  }

  /** Each string's content and each literal in `text` gives way to the placeholder. Punctuation stays. */
  cover(text: string, placeholder: string): string {
    let covered = "";
    let isCovering = false;
    for (const char of text) {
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
    else if (PUNCTUATION.test(char)) return false;
    else if (!WITHIN_LITERAL.test(char)) this.isJson = false;
    return true;
  }
}
