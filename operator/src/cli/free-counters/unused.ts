import type { CreditsSpec } from "../../../../crds/src/fields/credits.ts";
import type { RoutingConfigSpec } from "../../../../crds/src/routing-config.ts";
import type { CounterName } from "../../../../gateway/src/limits/counters/keys.ts";
import { metersOf } from "../../../../gateway/src/limits/meter.ts";
import { compileConfigLimits, compileCredits } from "../../compile/limits.ts";
import { idOf } from "../../compile/names.ts";
import type { Resource } from "../../compile/types.ts";

/** Those whose resource, limit or key is gone. It goes by the specs, so a resource that does not compile keeps its own. */
export function unusedOf<T extends CounterName>(counters: T[], resources: Resource[]): T[] {
  const declared = new Set<string>();
  for (const resource of resources) {
    const spec = (resource.spec ?? {}) as RoutingConfigSpec & { credits?: CreditsSpec };
    const limits = compileConfigLimits(resource.kind === "RoutingConfig" ? spec : { limits: spec.limits });
    const limited = { id: idOf(resource), limits, credits: compileCredits(spec.credits) };
    for (const { owner, id } of metersOf(resource.kind, limited)) declared.add(`${owner} ${id}`);
  }
  const keys = new Set(resources.filter(({ kind }) => kind === "GatewayKey").map(idOf));
  return counters.filter(({ owner, id }) => {
    const [limit = "", member = ""] = id.split(":for=");
    // Of all members, only a key's id has a slash.
    const isKeyGone = member.includes("/") && !keys.has(member);
    return isKeyGone || !declared.has(`${owner} ${limit.replace(/:own-providers$/, "")}`);
  });
}
