import type { SnapshotCapture } from "../../../../crds/src/snapshot/capture-bodies.ts";
import type { Layer } from "./scope.ts";

const DEFAULT_MAX_BYTES = 16_384;

/** The topmost config that sets it has the defaults. Those below can only add to what is kept and redacted. */
export function compileCapture(chain: Layer[]): SnapshotCapture | undefined {
  const layers = chain.flatMap(({ spec }) => spec.captureBodies ?? []);
  const top = layers.at(-1);
  const isOn = (field: "request" | "response" | "redactPii"): boolean =>
    top?.[field] !== false || layers.some((layer) => layer[field]);
  if (!top || !(isOn("request") || isOn("response"))) return undefined;
  return {
    request: isOn("request"),
    response: isOn("response"),
    maxBytes: Math.max(top.maxBytes ?? DEFAULT_MAX_BYTES, ...layers.map(({ maxBytes = 0 }) => maxBytes)),
    redactPii: isOn("redactPii"),
    redactKeys: [...new Set(layers.flatMap(({ redactKeys = [] }) => redactKeys))],
    redactPaths: [...new Set(layers.flatMap(({ redactPaths = [] }) => redactPaths))],
  };
}

/** Says which of a config's own settings would narrow its parents' capture, and so have no effect. */
export function warnOfNarrowedCapture([own, ...parents]: Layer[]): void {
  const inherited = compileCapture(parents);
  const asked = own?.spec.captureBodies;
  if (!inherited || !asked) return;
  for (const field of ["request", "response", "redactPii", "maxBytes"] as const) {
    if (Number(asked[field] ?? inherited[field]) >= Number(inherited[field])) continue;
    own.findings.at("captureBodies", field).warning({
      reason: "CaptureInherited",
      message: `It stays ${inherited[field]}, since a config can only add to what its parents capture and redact. Remove the field, or change it in the parent.`,
    });
  }
}
