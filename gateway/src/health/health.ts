import type { Clock } from "../clock.ts";
import type { Provider } from "../config/provider.ts";
import type { Revision } from "../config/revision.ts";
import type { Target } from "../routing/target.ts";
import type { BreakerState } from "./breaker.ts";
import { AdaptiveConcurrency } from "./concurrency.ts";
import type { News } from "./news.ts";
import { ProviderHealth } from "./provider-health.ts";
import { TargetHealth } from "./target-health.ts";

/** What a strategy remembers of one model of one config. */
export interface RouteMemory {
  turn: number;
  lastServed?: string;
}

export interface BreakerReport {
  provider: Provider;
  model: string;
  /** The endpoint's place among the Provider's URLs, from 0. */
  endpoint: number;
  state: BreakerState;
}

const SEVERITY: BreakerState[] = ["closed", "half-open", "open"];

/** All that this process has learnt of its providers, kept across reloads. */
export class Health {
  readonly providers = new Map<string, ProviderHealth>();
  /** Set where there are other pods to tell. */
  tell: ((news: News) => void) | undefined;
  private readonly routes = new Map<string, Map<string, RouteMemory>>();
  private readonly byTarget = new WeakMap<Target, TargetHealth>();
  private readonly clock: Clock;

  constructor(clock: Clock) {
    this.clock = clock;
  }

  /** Takes on a revision's settings, and forgets what it no longer has. */
  follow(revision: Revision): void {
    for (const id of this.providers.keys()) if (!revision.providers.has(id)) this.providers.delete(id);
    for (const id of this.routes.keys()) if (!revision.routers.has(id)) this.routes.delete(id);
    for (const provider of revision.providers.values()) {
      const health = this.providers.get(provider.id) ?? new ProviderHealth(provider);
      const settings = provider.spec.adaptiveConcurrency;
      health.provider = provider;
      health.concurrency = settings && (health.concurrency ?? new AdaptiveConcurrency(settings, this.clock));
      if (health.concurrency && settings) health.concurrency.settings = settings;
      if (!provider.spec.healthCheck) health.down.clear();
      this.providers.set(provider.id, health);
    }
  }

  ofProvider(provider: Provider): ProviderHealth {
    // A request may outlive its provider.
    return this.providers.get(provider.id) ?? new ProviderHealth(provider);
  }

  ofTarget(target: Target): TargetHealth {
    // Such a target is made for one request, so what it learns goes no further.
    if (target.isCallersOwn && !this.byTarget.has(target)) {
      this.byTarget.set(target, new TargetHealth(target.label));
    }
    let health = this.byTarget.get(target);
    if (!health) {
      health = this.ofProvider(target.provider).target(target.label, target.healthScope);
      this.byTarget.set(target, health);
    }
    return health;
  }

  ofRoute(configId: string, label: string): RouteMemory {
    const routes = this.routes.get(configId) ?? new Map<string, RouteMemory>();
    const memory = routes.get(label) ?? { turn: 0 };
    this.routes.set(configId, routes.set(label, memory));
    return memory;
  }

  /** Each breaker that has seen traffic. Where tenants have one each, the worst stands for them all. */
  breakers(): BreakerReport[] {
    const reports = new Map<string, BreakerReport>();
    for (const { provider, targets } of this.providers.values()) {
      for (const { model, lanes } of targets.values()) {
        provider.endpoints.forEach(({ url }, endpoint) => {
          const state = lanes.get(url)?.breakers.state(provider.spec.circuitBreaker, this.clock.now());
          const id = `${provider.id} ${endpoint} ${model}`;
          const known = reports.get(id);
          if (state && (!known || SEVERITY.indexOf(state) > SEVERITY.indexOf(known.state))) {
            reports.set(id, { provider, model, endpoint, state });
          }
        });
      }
    }
    return [...reports.values()];
  }
}
