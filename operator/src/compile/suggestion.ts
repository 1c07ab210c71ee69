import { distance } from "fastest-levenshtein";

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
