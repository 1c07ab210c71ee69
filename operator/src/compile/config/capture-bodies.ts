import type { SnapshotCapture } from "../../../../crds/src/snapshot/capture-bodies.ts";
import type { Layer } from "./scope.ts";

const DEFAULT_MAX_BYTES = 16_384;

/** A child decides what is kept, but can only add to what its parents redact. */
export function compileCapture(chain: Layer[]): SnapshotCapture | undefined {
  const layers = chain.flatMap(({ spec }) => spec.captureBodies ?? []);
  const nearest = <Field extends "request" | "response" | "maxBytes">(field: Field) =>
    layers.find((layer) => layer[field] !== undefined)?.[field];
  const request = nearest("request") ?? true;
  const response = nearest("response") ?? true;
  if (layers.length === 0 || !(request || response)) return undefined;
  const choices = layers.map(({ redactPii }) => redactPii);
  return {
    request,
    response,
    maxBytes: nearest("maxBytes") ?? DEFAULT_MAX_BYTES,
    redactPii: choices.includes(true) || choices.at(-1) !== false,
    redactKeys: [...new Set(layers.flatMap(({ redactKeys = [] }) => redactKeys))],
    redactPaths: [...new Set(layers.flatMap(({ redactPaths = [] }) => redactPaths))],
  };
}
