import { digest } from "../../../../gateway/src/limits/meter.ts";
import { parseStoreUrl } from "../../../../gateway/src/store/address.ts";
import { storeOptionsFrom } from "../../../../gateway/src/store/options.ts";
import { statePath } from "./root-key.ts";

/** One for each store, so that manifests which are tried against two do not carry spend between them. */
export function checkpointPath(paths: string[], env: NodeJS.ProcessEnv): string {
  const { redisUrl } = storeOptionsFrom(env);
  const path = statePath("counters-v1", paths);
  if (!redisUrl) return `${path}.json.gz`;
  const { nodes, primaryName, db } = parseStoreUrl(redisUrl);
  return `${path}-${digest(JSON.stringify([nodes, primaryName, db]))}.json.gz`;
}
