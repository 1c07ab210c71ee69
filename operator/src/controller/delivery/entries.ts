import { privateTextIds } from "../../../../crds/src/snapshot/context.ts";
import type { Snapshot } from "../../../../crds/src/snapshot/snapshot.ts";

/** All that a snapshot holds for each resource, its secrets too, as comparable text by the resource's key. */
export function entriesOf({ routing, secrets }: Snapshot): Map<string, string> {
  const hashes = new Map(Object.entries(secrets.keyHashes).map(([hash, id]) => [id, hash]));
  const valuesOf = (users: { credentials?: string[] }[]) =>
    users.flatMap(({ credentials = [] }) => credentials.map((id) => secrets.credentials[id]));

  const entries = new Map<string, string>();
  const add = (key: string, ...content: unknown[]) => entries.set(key, JSON.stringify(content, sortFields));
  for (const provider of routing.providers) {
    add(`Provider:${provider.id}`, provider, valuesOf([provider]), secrets.caBundles[provider.id]);
  }
  for (const config of routing.configs) {
    const targets = config.models.flatMap((model) => model.targets);
    const texts = privateTextIds(config).map((id) => secrets.privateTexts?.[id]);
    add(`RoutingConfig:${config.id}`, config, texts, valuesOf([...config.providers, ...targets]));
  }
  for (const key of routing.keys) add(`GatewayKey:${key.id}`, key, hashes.get(key.id));
  return entries;
}

/** A snapshot that has been read back has its fields in the schema's order, not the compiler's. */
function sortFields(_name: string, value: unknown): unknown {
  if (typeof value !== "object" || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([first], [second]) => (first < second ? -1 : 1)));
}
