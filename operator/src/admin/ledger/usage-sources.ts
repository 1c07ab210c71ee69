import { AdminError } from "../admin-error.ts";
import type { UsageGroup } from "../api/usage.ts";
import type { Period } from "./conditions.ts";
import { DAY_MS, floorTo, HOUR_MS, ROLL_UPS, type RollUp } from "./roll-ups.ts";

const END_OF_TIME = Date.UTC(10_000, 0, 1);

/** A stretch of time, and what to sum it from: with no roll-up, the records. */
export interface Source extends Required<Period> {
  rollUp?: RollUp;
}

const ceilTo = (timeMs: number, stepMs: number): number => Math.ceil(timeMs / stepMs) * stepMs;

/** Whole days come from a daily roll-up, whole hours from the hourly one, and the ends from the records. */
export function sourcesFor(
  groups: UsageGroup[],
  bucketMs: number,
  period: Period,
  recordsSinceMs: number,
): Source[] {
  const rollUps = [DAY_MS, HOUR_MS].flatMap(
    (stepMs) =>
      ROLL_UPS.find(
        (rollUp) =>
          rollUp.stepMs === stepMs &&
          stepMs <= bucketMs &&
          groups.every((group) => rollUp.groups.includes(group)),
      ) ?? [],
  );
  const isHourly = bucketMs < DAY_MS;
  let { fromMs = isHourly ? recordsSinceMs : 0, toMs = END_OF_TIME } = period;
  if (isHourly && fromMs < recordsSinceMs) {
    const since = new Date(recordsSinceMs).toISOString().slice(0, 10);
    throw new AdminError(
      "invalid_request",
      `Hours are kept since ${since}. Ask for bucket=day, or a later from.`,
    );
  }
  // Past retention, only whole days are left.
  if (fromMs < recordsSinceMs) fromMs = floorTo(fromMs, DAY_MS);
  if (toMs < recordsSinceMs) toMs = ceilTo(toMs, DAY_MS);
  return fromMs < toMs ? cover(fromMs, toMs, rollUps) : [{ fromMs, toMs }];
}

function cover(fromMs: number, toMs: number, [rollUp, ...finer]: RollUp[]): Source[] {
  if (fromMs >= toMs) return [];
  if (!rollUp) return [{ fromMs, toMs }];
  const whole = { fromMs: ceilTo(fromMs, rollUp.stepMs), toMs: floorTo(toMs, rollUp.stepMs), rollUp };
  if (whole.fromMs >= whole.toMs) return cover(fromMs, toMs, finer);
  return [...cover(fromMs, whole.fromMs, finer), whole, ...cover(whole.toMs, toMs, finer)];
}
