import { toMilliseconds } from "../../../../crds/src/duration.ts";
import type { SnapshotCache } from "../../../../crds/src/snapshot/cache.ts";
import type { ModelNames } from "./model-names.ts";
import type { Layer } from "./scope.ts";

/** The nearest config's `cache` wins, whole. */
export function compileCache(chain: Layer[], names: ModelNames): SnapshotCache | undefined {
  const layer = chain.find(({ spec }) => spec.cache);
  const spec = layer?.spec.cache;
  if (!layer || !spec || spec.mode === "none") return undefined;
  const { ttl = "1h", scope = "key", embeddingModel: model, threshold = 0.95 } = spec;
  const fault = model !== undefined && layer.level === 0 ? names.faultOf(model) : undefined;
  if (fault) layer.findings.at("cache", "embeddingModel").problem(fault);
  return {
    config: layer.id,
    ttlMs: toMilliseconds(ttl),
    scope,
    semantic: model === undefined || fault ? undefined : { model, threshold },
  };
}
