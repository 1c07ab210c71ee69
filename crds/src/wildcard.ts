export const isPattern = (name: string): boolean => name.includes("*");

/** `*` stands for any run of characters. No regular expression is built, so no pattern can backtrack. */
export function matchesPattern(pattern: string, name: string): boolean {
  if (!isPattern(pattern)) return pattern === name;
  const [prefix = "", ...pieces] = pattern.split("*");
  const suffix = pieces.pop() ?? "";
  if (!name.startsWith(prefix) || !name.endsWith(suffix)) return false;
  let position = prefix.length;
  for (const piece of pieces) {
    const found = name.indexOf(piece, position);
    if (found < 0) return false;
    position = found + piece.length;
  }
  return position <= name.length - suffix.length;
}

export const matchesAny = (patterns: readonly string[], name: string): boolean =>
  patterns.some((pattern) => matchesPattern(pattern, name));
