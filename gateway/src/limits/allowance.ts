import { type Meter, pursesOf } from "./meter.ts";
import { roomIn, type Standing, sumOf } from "./tab.ts";

/** What a caller's own limits leave it. It may reserve no more than that of a limit which tenants share. */
export class Allowance {
  private readonly tenant: string;
  private readonly atMs: number;
  /** What each limit had left when the request was admitted to it. */
  private readonly rooms = new Map<Meter, number>();

  constructor(tenant: string, atMs: number) {
    this.tenant = tenant;
    this.atMs = atMs;
  }

  /** `meters` are all that bind the call. It is never zero, since a hold of nothing is not checked. */
  on(meter: Meter, meters: readonly Meter[]): number {
    if (!this.isShared(meter)) return Number.POSITIVE_INFINITY;
    const own = meters.filter((each) => each.limit.unit === meter.limit.unit && this.isOwn(each));
    return Math.max(1, Math.min(...own.map((each) => this.rooms.get(each) ?? this.capOf(each))));
  }

  learn(meter: Meter, standing: Standing): void {
    this.rooms.set(meter, roomIn(standing) - standing.held);
  }

  private isShared({ kind, resource, limit: { each } }: Meter): boolean {
    return each === undefined && (kind === "Provider" || !resource.startsWith(`${this.tenant}/`));
  }

  /** A caller can name ever new users, apps and runs, so their limits bound nothing. */
  private isOwn(meter: Meter): boolean {
    const { action, each } = meter.limit;
    return action === "block" && (each ? each === "key" || each === "namespace" : !this.isShared(meter));
  }

  private capOf(meter: Meter): number {
    return sumOf(pursesOf(meter, this.atMs).map(({ cap }) => cap));
  }
}
