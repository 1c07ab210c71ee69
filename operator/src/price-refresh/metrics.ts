import { Gauge, type Registry } from "prom-client";
import type { PriceRefresh } from "./refresh.ts";

/** `current` gives nothing in an operator that does not lead. */
export function exposePriceRefresh(registry: Registry, current: () => PriceRefresh | undefined): void {
  const gauge = (name: string, help: string, value: () => number) =>
    new Gauge({
      name,
      help,
      registers: [registry],
      collect() {
        this.set(value());
      },
    });
  gauge(
    "signalbox_price_refresh_failing",
    "1 while the last good prices stand in for a failed refresh.",
    () => (current()?.state.priceRefreshProblem ? 1 : 0),
  );
  gauge(
    "signalbox_price_refresh_success_timestamp_seconds",
    "When this process last read a good price list, else 0.",
    () => (current()?.succeededAtMs ?? 0) / 1000,
  );
}
