import type { Metric, Registry } from "prom-client";

// prom-client sorts, checks and joins a sample's labels each time, which took an eighth of a small request's
// CPU. These metrics find a series by identity instead, and leave the exposition to its registry.

/** Labels with their values. The same steps from the same root always lead to the same object. */
export class Labels {
  private readonly parent: Labels | undefined;
  private readonly name: string;
  private readonly value: string | number;
  private children: Map<string | number, Labels> | undefined;
  /** Another child of the parent, with the same value under another name. */
  private namesake: Labels | undefined;

  constructor(parent?: Labels, name = "", value: string | number = "") {
    this.parent = parent;
    this.name = name;
    this.value = value;
  }

  with(name: string, value: string | number): Labels {
    this.children ??= new Map();
    const first = this.children.get(value);
    for (let child = first; child; child = child.namesake) if (child.name === name) return child;
    const child = new Labels(this, name, value);
    child.namesake = first;
    this.children.set(value, child);
    return child;
  }

  toObject(): Record<string, string | number> {
    const labels = this.parent?.toObject();
    if (labels) labels[this.name] = this.value;
    return labels ?? {};
  }
}

interface Sample {
  metricName?: string;
  labels: Record<string, string | number>;
  value: number;
}

abstract class Family<Series> {
  readonly name: string;
  protected readonly series = new Map<Labels, Series>();
  protected abstract readonly type: string;
  private readonly help: string;

  constructor(registry: Registry, name: string, help: string) {
    this.name = name;
    this.help = help;
    registry.registerMetric(this as unknown as Metric);
  }

  /** What the registry asks of a metric. */
  async get() {
    const values = [...this.series].flatMap(([labels, series]) => this.samples(labels.toObject(), series));
    return { name: this.name, help: this.help, type: this.type, values };
  }

  protected abstract samples(labels: Sample["labels"], series: Series): Sample[];
}

export class CounterFamily extends Family<{ value: number }> {
  protected readonly type = "counter";
  increments = 0;

  inc(labels: Labels, amount = 1): void {
    this.increments++;
    const series = this.series.get(labels);
    if (series) series.value += amount;
    else this.series.set(labels, { value: amount });
  }

  protected samples(labels: Sample["labels"], { value }: { value: number }): Sample[] {
    return [{ labels, value }];
  }
}

interface Distribution {
  /** One for each bound, and one for what is above them all. */
  counts: number[];
  sum: number;
}

export class HistogramFamily extends Family<Distribution> {
  protected readonly type = "histogram";
  private readonly bounds: readonly number[];

  constructor(registry: Registry, name: string, help: string, bounds: readonly number[]) {
    super(registry, name, help);
    this.bounds = bounds;
  }

  observe(labels: Labels, value: number): void {
    let series = this.series.get(labels);
    if (!series) {
      series = { counts: [...this.bounds.map(() => 0), 0], sum: 0 };
      this.series.set(labels, series);
    }
    let bucket = 0;
    while (value > (this.bounds[bucket] ?? value)) bucket++;
    series.counts[bucket] = (series.counts[bucket] ?? 0) + 1;
    series.sum += value;
  }

  protected samples(labels: Sample["labels"], { counts, sum }: Distribution): Sample[] {
    let total = 0;
    const buckets = counts.map((count, bucket) => {
      total += count;
      const le = this.bounds[bucket] ?? "+Inf";
      return { metricName: `${this.name}_bucket`, labels: { le, ...labels }, value: total };
    });
    return [
      ...buckets,
      { metricName: `${this.name}_sum`, labels, value: sum },
      { metricName: `${this.name}_count`, labels, value: total },
    ];
  }
}
