import { setImmediate } from "node:timers/promises";
import type { Registry } from "prom-client";
import { MetricFamily } from "./series.ts";

const SLICE_MS = 2;
const ITEMS_BETWEEN_LOOKS = 64;

/** Visits the items, and lets requests be served in between. For work that belongs to no namespace. */
export async function visitInSlices<T>(
  items: Iterable<T>,
  visit: (item: T) => void = () => {},
): Promise<void> {
  let untilMs = performance.now() + SLICE_MS;
  let count = 0;
  for (const item of items) {
    visit(item);
    if (++count % ITEMS_BETWEEN_LOOKS > 0 || performance.now() < untilMs) continue;
    await setImmediate();
    untilMs = performance.now() + SLICE_MS;
  }
}

/** One metric in Prometheus's text format. A piece holds one line or several. */
export interface Exposed {
  name: string;
  pieces: string[];
}

/** All of a registry's metrics, or those that are named. */
export async function expose(registry: Registry, wanted?: string[]): Promise<Exposed[]> {
  const exposed: Exposed[] = [];
  for (const name of new Set(wanted ?? registry.getMetricsAsArray().map((metric) => metric.name))) {
    const metric: unknown = registry.getSingleMetric(name);
    if (metric instanceof MetricFamily) {
      const pieces = [`# HELP ${name} ${metric.help}\n# TYPE ${name} ${metric.type}`];
      await visitInSlices(metric.lines(), (lines) => pieces.push(lines));
      exposed.push({ name, pieces });
    } else if (metric) exposed.push({ name, pieces: [await registry.getSingleMetricAsString(name)] });
  }
  return exposed;
}

const PIECES_IN_CHUNK = 256;

/** The text, in chunks that are written one after another. */
export function* chunksOf(exposed: Exposed[]): Iterable<string> {
  for (const [index, { pieces }] of exposed.entries()) {
    if (index > 0) yield "\n";
    for (let at = 0; at < pieces.length; at += PIECES_IN_CHUNK)
      yield `${pieces.slice(at, at + PIECES_IN_CHUNK).join("\n")}\n`;
  }
}
