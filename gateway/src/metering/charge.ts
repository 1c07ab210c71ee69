import type { Usage } from "../dialects/neutral/usage.ts";
import type { Target } from "../routing/target.ts";
import { costOf, UNKNOWN_PRICE } from "./cost.ts";

/** What one attempt used, and its price. */
export interface Charge {
  target: Target;
  usage: Usage;
  nanoUsd: number;
  /** The provider did not report all of the usage. */
  isEstimated: boolean;
}

/** What stands in for counts that the provider left out. Absent: the call has no such tokens. */
export type Estimate = Pick<Usage, "inputTokens" | "outputTokens">;

export function chargeFor(target: Target, reported: Usage, estimate: Estimate = {}): Charge {
  const countsOtherUnits = (reported.images ?? reported.seconds ?? reported.characters) !== undefined;
  const isEstimated =
    !countsOtherUnits &&
    ((reported.inputTokens === undefined && estimate.inputTokens !== undefined) ||
      (reported.outputTokens === undefined && estimate.outputTokens !== undefined));
  const usage = isEstimated
    ? {
        ...reported,
        inputTokens: reported.inputTokens ?? estimate.inputTokens,
        outputTokens: reported.outputTokens ?? estimate.outputTokens,
      }
    : reported;
  return { target, usage, isEstimated, nanoUsd: costOf(usage, target.price ?? UNKNOWN_PRICE) };
}

export const totalOf = (charges: readonly Charge[], amount: (charge: Charge) => number | undefined): number =>
  charges.reduce((sum, charge) => sum + (amount(charge) ?? 0), 0);
