import type { Strategy } from "../../../crds/src/routing-config.ts";
import { comparablePrice } from "./comparable-price.ts";
import { goesBy } from "./filters.ts";
import { type Circumstances, type Standing, strategies } from "./strategies.ts";
import type { Target } from "./target.ts";

export const targetId = ({ provider, model, spec }: Target): string =>
  `${provider.id} ${model} ${spec.credentials ?? ""}`;

export type Observed = Omit<Standing, "id" | "weight" | "price">;

/** Each priority in turn, in the order that the strategy gives it. */
export function orderByStrategy(
  targets: Target[],
  strategy: Strategy,
  circumstances: Circumstances & { nowMs: number },
  observe: (target: Target) => Observed,
): Target[] {
  const priorities = new Set(targets.map(({ priority }) => priority));
  return [...priorities].flatMap((priority) => {
    const tier = targets
      .filter((target) => target.priority === priority)
      .map((target) => ({
        target,
        id: targetId(target),
        weight: target.weight,
        price: comparablePrice(target, circumstances.nowMs),
        ...observe(target),
      }));
    return strategies[strategy](tier, circumstances).map(({ target }) => target);
  });
}

/** The providers that the caller names go first. The others keep their order. */
export function orderByPreference(targets: Target[], order: string[]): Target[] {
  const place = (target: Target): number => {
    const found = order.findIndex((name) => goesBy(target, name));
    return found < 0 ? order.length : found;
  };
  return targets.toSorted((a, b) => place(a) - place(b));
}
