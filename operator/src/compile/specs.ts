import type { z } from "zod";
import type { Kind } from "../../../crds/src/resource.ts";
import { SPECS } from "../../../crds/src/specs.ts";
import { type Checked, checkSchema } from "./schema-problems.ts";

export type SpecOf<K extends Kind> = z.infer<(typeof SPECS)[K]>;

// One edit recompiles everything, and validation would be most of that work. Specs are never changed in place.
const checked: Record<Kind, WeakMap<object, Checked<unknown>>> = {
  Provider: new WeakMap(),
  RoutingConfig: new WeakMap(),
  GatewayKey: new WeakMap(),
};

export function checkSpec<K extends Kind>(kind: K, spec: unknown): Checked<SpecOf<K>> {
  const cacheable = typeof spec === "object" && spec !== null;
  const result = (cacheable && checked[kind].get(spec)) || checkSchema<unknown>(SPECS[kind], spec, ["spec"]);
  if (cacheable) checked[kind].set(spec, result);
  return result as Checked<SpecOf<K>>;
}
