import { Counter, type Registry } from "prom-client";

export type AlertMetrics = ReturnType<typeof createAlertMetrics>;

export function createAlertMetrics(registry: Registry) {
  const counter = <L extends string>(name: string, help: string, labelNames: readonly L[]) =>
    new Counter({ name, help, labelNames, registers: [registry] });
  return {
    raised: counter("signalbox_alerts_total", "Alerts that this pod raised.", ["tenant", "type"]),
    dropped: counter("signalbox_alerts_dropped_total", "Alerts past a quota or a full queue.", []),
    deliveries: counter("signalbox_alert_deliveries_total", "Tries: delivered, failed or abandoned.", [
      "tenant",
      "routing_config",
      "destination",
      "outcome",
    ]),
  };
}
