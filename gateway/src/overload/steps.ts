import { runAtOnce, type Steps } from "./time-slices.ts";

/** How many bytes one step reads, and how many it copies. */
export const STEP_BYTES = 64 * 1024;
const COPY_STEP_BYTES = 1024 * 1024;

export function* concatInSteps(pieces: readonly Buffer[]): Steps<Buffer> {
  const whole = Buffer.allocUnsafe(pieces.reduce((sum, { length }) => sum + length, 0));
  let at = 0;
  let yieldAt = COPY_STEP_BYTES;
  for (const piece of pieces) {
    for (let from = 0; from < piece.length; from += COPY_STEP_BYTES) {
      at += piece.copy(whole, at, from, from + COPY_STEP_BYTES);
      if (at < yieldAt) continue;
      yieldAt = at + COPY_STEP_BYTES;
      yield;
    }
  }
  return whole;
}

/**
 * Lets a function that must answer at once have its work done beforehand, in steps. `now` gives what `ahead`
 * prepared for the same first argument, and otherwise does the work itself.
 */
export function preparable<Args extends [object, ...unknown[]], T>(work: (...args: Args) => Steps<T>) {
  let prepared: { subject: object; result: T } | undefined;
  return {
    *ahead(...args: Args): Steps<void> {
      prepared = { subject: args[0], result: yield* work(...args) };
    },
    now(...args: Args): T {
      const ready = prepared;
      prepared = undefined;
      return ready?.subject === args[0] ? ready.result : runAtOnce(work(...args));
    },
  };
}
