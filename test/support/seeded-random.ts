import { hash } from "node:crypto";

/** In place of Math.random. */
export function seededRandom(seed) {
  let draws = 0;
  return () => hash("sha1", `${seed} ${draws++}`, "buffer").readUInt32BE() / 2 ** 32;
}
