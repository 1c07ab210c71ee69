import { routingPart, type Snapshot } from "../../../../crds/src/snapshot/snapshot.ts";

/** The last good snapshot, without the callers that a newer one would refuse. */
export function withRevocations(lastGood: Snapshot, wanted: Snapshot): Snapshot {
  const wantedKeys = new Map(wanted.routing.keys.map((key) => [key.id, key]));
  const keys = lastGood.routing.keys.flatMap((key) => {
    const now = wantedKeys.get(key.id);
    return now ? [{ ...key, disabled: now.disabled, expiresAtMs: now.expiresAtMs }] : [];
  });
  const keyHashes = Object.entries(lastGood.secrets.keyHashes).filter(
    ([hash, id]) => wanted.secrets.keyHashes[hash] === id,
  );

  const open = new Set(wanted.routing.configs.filter(({ anonymous }) => anonymous).map(({ id }) => id));
  const configs = lastGood.routing.configs.map((config) => ({
    ...config,
    anonymous: config.anonymous && open.has(config.id),
  }));
  const keylessConfig = wanted.routing.keylessConfig && lastGood.routing.keylessConfig;

  return {
    // Parsing puts the fields in the order in which they will be read back, so the next pass changes nothing.
    routing: routingPart.parse({ ...lastGood.routing, keys, configs, keylessConfig }),
    secrets: { ...lastGood.secrets, keyHashes: Object.fromEntries(keyHashes) },
  };
}
