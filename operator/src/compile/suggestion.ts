import { distance } from "fastest-levenshtein";
import { sizeOf } from "./bounds/size.ts";
import type { Work } from "./bounds/work.ts";

const LONGEST_WORD = 128;

const plain = (word: string): string => word.toLowerCase().replaceAll(/[-_ ]/g, "");

/** " Did you mean `x`?" for the known word that is a slip of the hand away, else nothing. */
export function didYouMean(word: string, known: Iterable<string>): string {
  if (word.length > LONGEST_WORD) return "";
  const written = plain(word);
  let best: string | undefined;
  let bestDistance = written.length <= 3 ? 2 : 3;
  for (const candidate of known) {
    const edits = distance(written, plain(candidate));
    if (edits < bestDistance) [best, bestDistance] = [candidate, edits];
  }
  return best === undefined ? "" : ` Did you mean \`${best}\`?`;
}

/** `didYouMean`, if the namespace has steps to spare. `known` is asked for only then, and has `characters` in all. */
export const suggest = (
  word: string,
  known: () => Iterable<string>,
  characters: number,
  work: Work,
): string =>
  work.optional((spare) => {
    spare.spend(characters / 2);
    return didYouMean(word, known());
  }) ?? "";

const keyLengths = new WeakMap<object, number>();

/** Among the keys of a Secret or a ConfigMap. */
export function suggestKey(word: string, data: Readonly<Record<string, string>>, work: Work): string {
  const characters = keyLengths.get(data) ?? sizeOf(Object.keys(data));
  keyLengths.set(data, characters);
  return suggest(word, () => Object.keys(data).sort(), characters, work);
}
