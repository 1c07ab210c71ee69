const UNIT_MS = { ms: 1, s: 1_000, m: 60_000, h: 3_600_000 };

export const DURATION = /^(\d{1,7}(?:\.\d{1,3})?)(ms|s|m|h)$/;

/** For what lasts months, and is never a timer's delay. */
export const PERIOD = /^(\d{1,5})(s|m|h|d)$/;

export const periodMs = (text: string): number =>
  text.endsWith("d") ? toMilliseconds(`${text.slice(0, -1)}h`) * 24 : toMilliseconds(text);

/** NaN for text that is no duration. */
export function toMilliseconds(text: string): number {
  const [, amount, unit] = DURATION.exec(text) ?? [];
  return Math.round(Number(amount) * UNIT_MS[unit as keyof typeof UNIT_MS]);
}
