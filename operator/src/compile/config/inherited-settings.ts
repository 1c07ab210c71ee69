import type { SnapshotConfig } from "../../../../crds/src/snapshot/config.ts";
import { compileOverrides, optionalMs, withoutUnset } from "../settings.ts";
import type { Layer } from "./scope.ts";

type Settings = Pick<
  SnapshotConfig,
  "defaultModel" | "retry" | "timeouts" | "heartbeatMs" | "providerMetadata" | "origins"
>;

/** The nearest config that sets a value wins, field by field. */
export function inheritSettings(chain: Layer[]): Settings {
  const settings: Settings = {
    retry: { attempts: 2, backoffMs: 200, maxBackoffMs: 5_000, budgetPercent: 20 },
    timeouts: { connectMs: 5_000, firstByteMs: 300_000, idleMs: 120_000, totalMs: 1_800_000 },
    heartbeatMs: 15_000,
    providerMetadata: false,
    origins: {},
  };
  for (const { id, spec } of chain.toReversed()) {
    const apply = <T extends object>(target: T, prefix: string, values: Partial<T> = {}) => {
      Object.assign(target, values);
      for (const field of Object.keys(values)) settings.origins[prefix + field] = id;
    };
    const { retry, timeouts } = compileOverrides(spec);
    const { defaultModel, providerMetadata } = spec;
    apply(settings.retry, "retry.", retry);
    apply(settings.timeouts, "timeouts.", timeouts);
    apply(
      settings,
      "",
      withoutUnset({ defaultModel, providerMetadata, heartbeatMs: optionalMs(spec.heartbeatInterval) }),
    );
  }
  return settings;
}
