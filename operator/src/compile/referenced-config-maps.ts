import { checkSpec } from "./specs.ts";
import type { Resource } from "./types.ts";

/** `namespace/name` of each ConfigMap that compiling this resource may read. */
export function referencedConfigMaps({ kind, namespace, spec }: Resource): string[] {
  if (kind !== "RoutingConfig") return [];
  const { models = [] } = checkSpec(kind, spec).value ?? {};
  const names = models.flatMap(({ prompt }) => prompt?.configMapRef?.name ?? []);
  return [...new Set(names)].map((name) => `${namespace}/${name}`);
}
