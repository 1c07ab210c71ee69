/** Each looks like the start of a match at every place, and never is one. */
const NEAR_MISSES = [
  "a",
  "1",
  "1 ",
  "1.",
  "1-",
  "+1",
  "a@",
  "a.",
  "@a.1",
  "4111 ",
  "DE12 ",
  "2001:",
  "\\",
  "\\u0040",
];

/** A request of about `bytes`, made to be the most work for detectors of personal data. */
export function hostileRequest(model: string, bytes: number): object {
  const share = bytes / NEAR_MISSES.length;
  const content = NEAR_MISSES.map((unit) => unit.repeat(share / (JSON.stringify(unit).length - 2))).join(
    "\n",
  );
  return { model, messages: [{ role: "user", content }] };
}
