import type { Detector, Match } from "./detector.ts";

export interface NamedValue {
  text: string;
  label: string;
}

const TWO_LETTERS = /^[A-Za-z]{2}$/;

const splitsWord = (text: string, at: number): boolean =>
  TWO_LETTERS.test(text.slice(Math.max(0, at - 1), at + 1));

/** Finds the values that a service has named. "Al" is not taken from "Also" where it also stands alone. */
export function valuesDetector(values: NamedValue[], texts: string[]): Detector {
  const standsAlone = (text: string, { start, end }: Match) =>
    !splitsWord(text, start) && !splitsWord(text, end);
  const words = new Set(
    values.filter((value) =>
      texts.some((text) => occurrences(value, text, 0).some((at) => standsAlone(text, at))),
    ),
  );
  return {
    find: (text, from) =>
      values.flatMap((value) =>
        occurrences(value, text, from).filter((match) => !words.has(value) || standsAlone(text, match)),
      ),
    settledUntil: () => 0,
  };
}

function occurrences({ text: value, label }: NamedValue, text: string, from: number): Match[] {
  const matches: Match[] = [];
  for (let start = text.indexOf(value, from); start >= 0; start = text.indexOf(value, start + value.length)) {
    matches.push({ start, end: start + value.length, label });
  }
  return matches;
}
