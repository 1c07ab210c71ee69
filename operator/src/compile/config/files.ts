import type { FileSettings } from "../../../../crds/src/snapshot/context.ts";
import { optionalMs, withoutUnset } from "../settings.ts";
import type { Layer } from "./scope.ts";

const DEFAULTS: FileSettings = {
  maxBytes: 20 * 2 ** 20,
  quotaBytes: 100 * 2 ** 20,
  ttlMs: 86_400_000,
  fetchUrls: true,
  fetchTimeoutMs: 20_000,
  pdfPreprocess: "auto",
  pdfMaxPages: 200,
};

/** The nearest config that sets a value wins, field by field. */
export function compileFiles(chain: Layer[]): FileSettings | undefined {
  const specs = chain.toReversed().flatMap(({ spec }) => spec.files ?? []);
  if (specs.length === 0) return undefined;
  const settings = { ...DEFAULTS };
  for (const { ttl, fetchTimeout, ...rest } of specs) {
    const durations = { ttlMs: optionalMs(ttl), fetchTimeoutMs: optionalMs(fetchTimeout) };
    Object.assign(settings, withoutUnset({ ...rest, ...durations }));
  }
  return settings;
}
