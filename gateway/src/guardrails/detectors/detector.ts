export interface Match {
  start: number;
  end: number;
  /** Names it in a placeholder, as in `EMAIL`. */
  label: string;
}

export interface Detector {
  /** The matches that start at `from` or later. What stands before is context. May throw Undecided. */
  find(text: string, from: number): Match[];
  /** Were the text to go on, no match that starts before this place would appear, change or vanish. */
  settledUntil(text: string): number;
  /** A quick look at the printable ASCII of a text. False only if there can be no match. */
  mayMatch?(text: string): boolean;
}

/** A guardrail cannot tell. The message completes "could not decide: ...", and quotes no text. */
export class Undecided extends Error {}

export const asLabel = (name: string): string =>
  name
    .slice(0, 40)
    .toUpperCase()
    .replace(/[^A-Z0-9]/g, "_");
