import type { RoutingConfigSpec } from "../../../../crds/src/routing-config.ts";
import type { Budgets } from "../bounds/budget.ts";
import type { Finding } from "../findings.ts";
import type { CompiledProvider } from "../provider.ts";
import type { Place } from "../secret-values.ts";
import type { Subject } from "../subject.ts";
import { notAccepted, refusalOf } from "../tenancy.ts";
import type { CompileInput } from "../types.ts";

/** What a config can refer to. */
export interface Scope {
  input: CompileInput;
  budgets: Budgets;
  providerSubjects: Map<string, Subject<"Provider">>;
  providers: Map<string, CompiledProvider>;
  configSubjects: Map<string, Subject<"RoutingConfig">>;
}

/** One config of a chain. Level 0 is the config being compiled; the others' findings are theirs to report. */
export interface Layer extends Place {
  id: string;
  level: number;
  spec: RoutingConfigSpec;
}

export type Usable =
  { provider: CompiledProvider; fault?: undefined } | { provider?: undefined; fault: Finding };

export function usableProvider(id: string, namespace: string, scope: Scope): Usable {
  const fault = refusalOf(
    { kind: "Provider", id, subject: scope.providerSubjects.get(id) },
    namespace,
    scope.input,
  );
  const provider = scope.providers.get(id);
  return provider && !fault ? { provider } : { fault: fault ?? notAccepted("Provider", id) };
}
