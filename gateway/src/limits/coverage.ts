import type { Caller } from "../auth/caller.ts";
import type { Chain } from "../request/chain.ts";
import type { RequestFacts } from "../request/exchange.ts";
import { everyNameOf } from "../routing/access.ts";
import { matchesAny } from "../routing/patterns.ts";
import type { Target } from "../routing/target.ts";
import { digest, isSplit, type Meter, metersOf } from "./meter.ts";
import type { Member } from "./tab.ts";

const callersMeters = new WeakMap<object, Meter[]>();

/** Those of the caller's key, then of its config and each parent. */
export function metersOfCaller({ key, router }: Caller): Meter[] {
  let meters = callersMeters.get(key ?? router);
  if (!meters) {
    const inherited = router.config.chain.flatMap((config) => metersOf("RoutingConfig", config));
    meters = [...metersOf("GatewayKey", key), ...inherited];
    callersMeters.set(key ?? router, meters);
  }
  return meters;
}

export const isLimited = (caller: Caller, target?: Target): boolean =>
  target?.provider.spec.limits !== undefined || metersOfCaller(caller).length > 0;

/** Whether it binds the request, whichever target serves. With no chain, the model is not yet known. */
export function coversRequest({ kind, limit }: Meter, chain: Chain | undefined): boolean {
  const { models, declaredModel } = limit;
  if (kind === "Provider") return false;
  if (!models && declaredModel === undefined) return true;
  if (!chain || !isOnRoute(declaredModel, chain)) return false;
  return !models || matchesAny(models, [chain.name, ...chain.route.names, ...chain.route.spellings]);
}

/** Whether it binds a call to this target, so that another target may serve in its place. */
export function coversTarget({ limit }: Meter, chain: Chain, target: Target): boolean {
  const { models, declaredModel } = limit;
  return isOnRoute(declaredModel, chain) && (!models || matchesAny(models, everyNameOf(target)));
}

const isOnRoute = (model: string | undefined, { route }: Chain): boolean =>
  model === undefined ||
  route.names.includes(model) ||
  route.label === model ||
  route.declared?.name === model;

/** No digest is as short as either. */
const NOBODY: Member = { id: "none", isCallerChosen: false };
export const OVERFLOW: Member = { id: "overflow", isCallerChosen: false };

export function memberOf(meter: Meter, { key, tenant }: Caller, facts: RequestFacts): Member | undefined {
  const { each } = meter.limit;
  if (!each || !isSplit(meter)) return undefined;
  if (each === "key") return key ? { id: key.id, isCallerChosen: false } : NOBODY;
  if (each === "namespace") return { id: tenant, isCallerChosen: false };
  const value = facts[each];
  if (value === undefined) return NOBODY;
  // With the tenant, so that one tenant cannot use up the allowance of another's user by naming them.
  return { id: digest(each === "ip" ? value : `${tenant}/${value}`), isCallerChosen: true };
}
