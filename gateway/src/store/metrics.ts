import { Counter, Gauge, type Registry } from "prom-client";

export function createStoreMetrics(registry: Registry | undefined) {
  const registers = registry ? [registry] : [];
  return {
    up: new Gauge({ name: "signalbox_store_up", help: "Whether Valkey or Redis answers.", registers }),
    outages: new Counter({
      name: "signalbox_store_outages_total",
      help: "Times that the store stopped answering.",
      registers,
    }),
    failures: new Counter({
      name: "signalbox_store_failed_calls_total",
      help: "Calls that the store was down, full or too slow for.",
      registers,
    }),
  };
}
