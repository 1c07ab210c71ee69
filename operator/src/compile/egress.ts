import type { EgressPart } from "../../../crds/src/snapshot/egress.ts";
import { isTrusted } from "./tenancy.ts";
import type { CompileInput } from "./types.ts";

/** A Service with a selector. One without could be pointed anywhere. */
export interface OwnService {
  namespace: string;
  name: string;
  /** Written like the entries of `egress.allow`. */
  addresses: string[];
  isHeadless?: boolean;
}

export function compileEgress(input: CompileInput): EgressPart {
  const specs = new Map<string, unknown[]>();
  for (const { namespace, spec } of input.resources) {
    if (!isTrusted(namespace, input))
      specs
        .set(namespace, specs.get(namespace) ?? [])
        .get(namespace)
        ?.push(spec);
  }
  const addresses = new Map<string, string[]>();
  const texts = new Map<string, string>();
  for (const service of input.services ?? []) {
    const { namespace, name } = service;
    if (!specs.has(namespace)) continue;
    if (service.isHeadless) {
      // Its addresses change with its pods, so only one that a resource names is worth new revisions.
      const text = texts.get(namespace) ?? JSON.stringify(specs.get(namespace)).toLowerCase();
      texts.set(namespace, text);
      if (!text.includes(`${name}.${namespace}`)) continue;
    }
    addresses.set(namespace, [...(addresses.get(namespace) ?? []), ...service.addresses]);
  }
  return {
    trusted: sorted([input.systemNamespace, ...input.trustedNamespaces]),
    allow: sorted(input.egressAllow),
    services: Object.fromEntries(
      sorted(addresses.keys()).map((namespace) => [namespace, sorted(addresses.get(namespace))]),
    ),
  };
}

const sorted = (texts: Iterable<string> = []): string[] => [...new Set(texts)].sort();
