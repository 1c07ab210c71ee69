import type { Snapshot } from "../../../../crds/src/snapshot/snapshot.ts";
import type { CompiledKey } from "../keys.ts";

/** What the snapshot's secret half holds of the keys. */
export function hashesOf(
  keys: Map<string, CompiledKey>,
): Pick<Snapshot["secrets"], "keyHashes" | "previousKeys"> {
  const previous = [...keys].flatMap(([id, { previous }]) =>
    previous ? [[previous.hash, { id, untilMs: previous.untilMs }]] : [],
  );
  return {
    keyHashes: Object.fromEntries([...keys].flatMap(([id, { hash }]) => (hash ? [[hash, id]] : []))),
    previousKeys: previous.length > 0 ? Object.fromEntries(previous) : undefined,
  };
}

/** The key's id by every hash that a snapshot serves. */
export const holdersIn = ({ keyHashes, previousKeys = {} }: Snapshot["secrets"]): Record<string, string> => ({
  ...Object.fromEntries(Object.entries(previousKeys).map(([hash, { id }]) => [hash, id])),
  ...keyHashes,
});
