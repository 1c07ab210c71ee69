import type { Match } from "./detector.ts";

/** Every repetition in a rule has a bound, so the work at each place has one, and the whole is linear. */
export interface Rule {
  label: string;
  /** Global. */
  pattern: RegExp;
  /** How far before its match the pattern may start, where it starts at a keyword. */
  lead?: number;
  /** Where the match is, or nothing if a closer look refutes it. Default: all that the pattern matched. */
  locate?(found: RegExpExecArray): [start: number, end: number] | undefined;
}

/** Not within a word. A written `\n`, as in quoted code, ends one. */
export const WORD_START = String.raw`(?:\b|(?<=\\[nrt]))`;

/** Checks what stands before a match last. A pattern that begins with such a check is ten times slower. */
export const startingAt = (boundary: string, source: string): string =>
  String.raw`(${source})(?<=${boundary}\1)`;

export const whole = ({ index, 0: text }: RegExpExecArray): [number, number] => [index, index + text.length];

export function findByRules(rules: readonly Rule[], text: string, from: number): Match[] {
  const matches: Match[] = [];
  for (const { label, pattern, lead = 0, locate = whole } of rules) {
    pattern.lastIndex = Math.max(0, from - lead);
    for (let found = pattern.exec(text); found; found = pattern.exec(text)) {
      const place = locate(found);
      if (place && place[0] >= from) matches.push({ start: place[0], end: place[1], label });
      pattern.lastIndex = place && lead === 0 ? place[1] : found.index + 1;
    }
  }
  return matches;
}

/** The start of the run that ends the text, or of its last `reach` characters. */
export function startOfLastRun(text: string, reach: number, belongs: (at: number) => boolean): number {
  const earliest = Math.max(0, text.length - reach);
  let start = text.length;
  while (start > earliest && belongs(start - 1)) start--;
  return start;
}
