import { type PriceSchedule, priceAt, type StoredPrices } from "../../../../gateway/src/pricing/schedule.ts";

/** The compiler reads no clock, so it sorts models into classes by their prices on this day. */
const CATALOGUE_DAY_MS = Date.parse("2026-12-21");

export const toStored = (schedule: PriceSchedule): StoredPrices => ({
  price: (priceAt(schedule, CATALOGUE_DAY_MS) ?? schedule[0])?.price,
  priceSchedule: schedule.length > 1 || schedule[0]?.isUnpriced ? [...schedule] : undefined,
});
