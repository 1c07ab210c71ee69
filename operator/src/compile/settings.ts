import { toMilliseconds } from "../../../crds/src/duration.ts";
import type { ProviderSpec } from "../../../crds/src/provider.ts";
import type { RetrySettings, TimeoutSettings } from "../../../crds/src/snapshot/settings.ts";

export const optionalMs = (duration: string | undefined): number | undefined =>
  duration === undefined ? undefined : toMilliseconds(duration);

/** So that spreading the result over other settings changes only what is set. */
export const withoutUnset = <T extends object>(fields: T): Partial<T> =>
  Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)) as Partial<T>;

export interface Overrides {
  retry?: Partial<RetrySettings>;
  timeouts?: Partial<TimeoutSettings>;
}

export function compileOverrides({ retry, timeouts }: Pick<ProviderSpec, "retry" | "timeouts">): Overrides {
  return {
    retry:
      retry &&
      withoutUnset({
        attempts: retry.attempts,
        backoffMs: optionalMs(retry.backoff),
        maxBackoffMs: optionalMs(retry.maxBackoff),
        statuses: retry.statuses,
        budgetPercent: retry.budgetPercent,
      }),
    timeouts:
      timeouts &&
      withoutUnset({
        connectMs: optionalMs(timeouts.connect),
        firstByteMs: optionalMs(timeouts.firstByte),
        idleMs: optionalMs(timeouts.idle),
        totalMs: optionalMs(timeouts.total),
      }),
  };
}
