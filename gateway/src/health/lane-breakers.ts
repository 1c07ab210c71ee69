import { Breaker, type BreakerSettings, type BreakerState, type Ticket, type Verdict } from "./breaker.ts";

/** A GatewayKey's id, or `namespace/` for all of a namespace's callers. */
export type Sender = string;

const namespaceOf = (sender: Sender): Sender => sender.slice(0, sender.indexOf("/") + 1);

interface Suspect {
  sender: Sender;
  breaker: Breaker;
  lastFailedMs: number;
  /** Somebody else has been served since its breaker opened, so the provider is not down. */
  isAlone: boolean;
}

export interface Change {
  type: "opened" | "closed";
  /** Whom it concerns. Absent: everybody. */
  sender?: Sender;
}

/**
 * The breakers of one model on one endpoint. A request can bring about a 500 or a timeout, so such failures open a
 * breaker for the key that sent most of them, and then for its namespace. The shared one opens once others fail too.
 */
export class LaneBreakers {
  private readonly shared = new Breaker();
  private suspect: Suspect | undefined;

  /** As the provider stands, whoever calls. */
  state(settings: BreakerSettings, nowMs: number): BreakerState {
    const state = this.shared.state(settings, nowMs);
    const { suspect } = this;
    return state === "closed" && suspect && !suspect.isAlone ? suspect.breaker.state(settings, nowMs) : state;
  }

  for(sender: Sender): Breaker {
    const { suspect } = this;
    const isSuspect = suspect && (suspect.sender === sender || suspect.sender === namespaceOf(sender));
    return isSuspect ? suspect.breaker : this.shared;
  }

  /** `blamed` is the sender of a request that may have caused its own failure. */
  settle(
    ticket: Ticket,
    verdict: Verdict,
    blamed: Sender | undefined,
    settings: BreakerSettings,
    nowMs: number,
  ): Change | undefined {
    const { shared, suspect } = this;
    const { breaker } = ticket;
    const hasChanged = breaker.settle(ticket, verdict, settings, nowMs, blamed);
    if (suspect?.breaker === breaker) {
      if (verdict === "failure") suspect.lastFailedMs = nowMs;
      if (!hasChanged) return undefined;
      this.suspect = undefined;
      return { type: "closed", sender: suspect.sender };
    }
    if (breaker !== shared) return undefined;
    if (suspect && verdict === "success") suspect.isAlone = true;
    if (hasChanged) return { type: "closed" };
    if (verdict !== "failure" || !shared.shouldOpen(settings)) return undefined;

    const sender = this.suspectFor(shared.mostBlamed(), settings, nowMs);
    this.openSince(nowMs, sender);
    return { type: "opened", sender };
  }

  /** Also for a breaker that another pod has opened. */
  openSince(openedAtMs: number, sender?: Sender): void {
    if (sender === undefined) {
      this.shared.openSince(openedAtMs);
      return;
    }
    this.shared.forget((each) => each === sender || namespaceOf(each) === sender);
    if (this.for(sender) !== this.shared) return;
    this.suspect = { sender, breaker: new Breaker(), lastFailedMs: openedAtMs, isAlone: false };
    this.suspect.breaker.openSince(openedAtMs);
  }

  /** Lets the next request probe. */
  endCooldown(): void {
    this.shared.endCooldown();
    this.suspect?.breaker.endCooldown();
  }

  /** Nobody, if another namespace is failing as well. */
  private suspectFor(
    blamed: Sender | undefined,
    settings: BreakerSettings,
    nowMs: number,
  ): Sender | undefined {
    const { suspect } = this;
    const isRecent = suspect && nowMs < suspect.lastFailedMs + settings.cooldownMs + settings.windowMs;
    if (blamed === undefined || !isRecent) return blamed;
    return namespaceOf(blamed) === namespaceOf(suspect.sender) ? namespaceOf(blamed) : undefined;
  }
}
