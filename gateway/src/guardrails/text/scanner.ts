import type { Detector, Match } from "../detectors/detector.ts";
import type { Filter } from "./filter.ts";
import { JsonCursor, MAY_YET_OPEN_JSON, OPENS_JSON, WITHIN_LITERAL } from "./json-cursor.ts";
import { Unescaped, withoutOpenEscape } from "./unescaped.ts";

/** What a detector may need to see before a match. */
const CONTEXT_LENGTH = 160;
const LONGEST_LITERAL = 64;
/** Beyond this, held text is looked at again only when it has grown by a share, so that the work stays linear. */
const ALWAYS_RESCANNED = 1024;
export const MAX_HELD_LENGTH = 65_536;

/** A detector, and what is done with its matches. */
export interface Lookout {
  detector: Detector;
  /** Throws to block. */
  onFound?(): void;
  redact?(label: string, value: string): string;
  /** Set for the gateway's own placeholders, within which nothing else counts. */
  restore?(placeholder: string): string | undefined;
}

type Find = Match & { lookout: Lookout };

/** Gives the same result however a text is cut: it passes on only what nothing that follows can change. */
export class Scanner implements Filter {
  private readonly lookouts: readonly Lookout[];
  private readonly onOverflow: () => void;
  private held = "";
  private context = "";
  private rescanAt = 0;
  private hasBegun = false;
  private json: JsonCursor | undefined;

  /** `onOverflow` is called when too much is held. If it returns, the text so far is taken as settled. */
  constructor(lookouts: readonly Lookout[], onOverflow: () => void) {
    this.lookouts = lookouts;
    this.onOverflow = onOverflow;
  }

  push(piece: string): string {
    this.held += piece;
    if (this.held.length < this.rescanAt) return "";
    const passed = this.hasBegun || !MAY_YET_OPEN_JSON.test(this.held) ? this.release(false) : "";
    const { length } = this.held;
    this.rescanAt = length > ALWAYS_RESCANNED ? Math.min(length * 1.125, MAX_HELD_LENGTH + 1) : 0;
    if (length <= MAX_HELD_LENGTH) return passed;
    this.onOverflow();
    return passed + this.release(true);
  }

  end(lastPiece: string): string {
    this.held += lastPiece;
    return this.held === "" ? "" : this.release(true);
  }

  private release(isComplete: boolean): string {
    const { held } = this;
    if (!this.hasBegun && OPENS_JSON.test(held)) this.json = new JsonCursor();
    this.hasBegun = true;
    const view = new Unescaped(isComplete ? held : withoutOpenEscape(held), this.json !== undefined);
    const from = this.context.length;
    const text = this.context + view.text;
    const finds = this.findAll(text, from);
    if (isComplete && finds.length === 0) {
      this.held = "";
      return held;
    }

    const limit = isComplete ? text.length : this.settledUntil(text, from, finds);
    const settled = outsidePlaceholders(finds.filter(({ start }) => start < limit));
    for (const { lookout } of settled) lookout.onFound?.();
    let passed = "";
    let done = from;
    let written = 0;
    const takeUntil = (place: number): string => {
      const start = written;
      written = view.writtenAt(place - from);
      done = place;
      return held.slice(start, written);
    };
    for (const { start, end, label, lookout } of merged(settled)) {
      if (end <= done) continue;
      const before = takeUntil(Math.max(start, done));
      this.json?.pass(before);
      const value = text.slice(start, end);
      if (lookout.redact) {
        // Half a number cannot be replaced, so all of it is.
        const lead = this.json?.isOutsideString ? literalBefore(before, text.charAt(start)) : 0;
        const placeholder = lookout.redact(label, value);
        passed += before.slice(0, before.length - lead) + this.cover(takeUntil(end), placeholder);
        if (this.json?.isOutsideString) takeUntil(endOfLiteral(text, end, limit));
      } else passed += before + this.restored(takeUntil(end), lookout.restore?.(value));
    }
    const rest = takeUntil(limit);
    if (!isComplete) this.json?.pass(rest);
    this.held = held.slice(written);
    this.context = text.slice(Math.max(0, limit - CONTEXT_LENGTH), limit);
    return passed + rest;
  }

  /** By their start, the longest first. */
  private findAll(text: string, from: number): Find[] {
    const finds: Find[] = [];
    for (const lookout of this.lookouts) {
      for (const { start, end, label } of lookout.detector.find(text, from))
        finds.push({ start, end, label, lookout });
    }
    return finds.sort((a, b) => a.start - b.start || b.end - a.end);
  }

  /** A place that lies within no match, no character and no JSON literal. */
  private settledUntil(text: string, from: number, finds: Find[]): number {
    const clear = (place: number): number => {
      let at = place;
      while (
        this.json &&
        at > from &&
        place - at < LONGEST_LITERAL &&
        WITHIN_LITERAL.test(text.charAt(at - 1))
      )
        at--;
      return Math.max(from, isHighSurrogate(text.charCodeAt(at - 1)) ? at - 1 : at);
    };
    let limit = clear(Math.min(...this.lookouts.map(({ detector }) => detector.settledUntil(text))));
    for (let crossing = true; crossing; ) {
      const before = limit;
      for (const { start, end } of finds.toReversed()) if (start < limit && end > limit) limit = clear(start);
      crossing = limit !== before;
    }
    return limit;
  }

  private cover(written: string, placeholder: string): string {
    return this.json ? this.json.cover(written, placeholder) : placeholder;
  }

  private restored(written: string, original: string | undefined): string {
    this.json?.pass(written);
    if (original === undefined) return written;
    return this.json?.isInsideString ? JSON.stringify(original).slice(1, -1) : original;
  }
}

const isHighSurrogate = (code: number): boolean => code >= 0xd800 && code < 0xdc00;

function outsidePlaceholders(finds: Find[]): Find[] {
  let placeholderEnd = 0;
  return finds.filter(({ end, lookout }) => {
    if (lookout.restore) placeholderEnd = end;
    return lookout.restore || end > placeholderEnd;
  });
}

/** The finds that change the text. Those that overlap become one, so that no part of either is left. */
function merged(finds: Find[]): Find[] {
  const changes: Find[] = [];
  for (const find of finds) {
    const last = changes.at(-1);
    if (!find.lookout.redact && !find.lookout.restore) continue;
    if (!last || find.start >= last.end) changes.push(find);
    else {
      const { label, lookout } = last.lookout.redact ? last : find;
      Object.assign(last, { end: Math.max(last.end, find.end), label, lookout });
    }
  }
  return changes;
}

/** How many characters at the end of `before` belong to the literal that goes on with `next`. */
function literalBefore(before: string, next: string): number {
  let length = 0;
  while (WITHIN_LITERAL.test(next) && WITHIN_LITERAL.test(before.charAt(before.length - length - 1)))
    length++;
  return length;
}

function endOfLiteral(text: string, place: number, limit: number): number {
  let end = place;
  while (end < limit && WITHIN_LITERAL.test(text.charAt(end - 1)) && WITHIN_LITERAL.test(text.charAt(end)))
    end++;
  return end;
}
