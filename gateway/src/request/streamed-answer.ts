import type { IncomingHttpHeaders } from "node:http";
import type { Plan, Relay } from "../endpoints/endpoint.ts";
import { chargeFor } from "../metering/charge.ts";
import { STALLED_STREAM_BYTES, weightOfChunk, weightOfStructure } from "../overload/weights.ts";
import type { OutgoingRequest, Site } from "../providers/provider-type.ts";
import { type Receiver, UpstreamCall } from "../upstream/call.ts";
import { UpstreamFailure } from "../upstream/failure.ts";
import { forgettingBody } from "../upstream/outgoing-body.ts";
import type { Attempt } from "./attempt.ts";
import { nameServer } from "./response-headers.ts";

/** Opening events are held back up to this size, for the sake of failover. */
const MAX_HELD_BYTES = 4 * 1024 * 1024;
const HELD_PIECE_BYTES = 128;

/** An unfinished event of this weight could exhaust the heap when it is parsed. */
const WEIGHED_FROM = 256 * 1024;

/** A stream whose first content has reached the client. It never switches target again. */
export interface Begun {
  ended: Promise<void>;
}

type MakeRelay = (headers: IncomingHttpHeaders, site: Site) => Relay;

/** Resolves at the first content. Throws an UpstreamFailure, with nothing sent, if none comes. */
export async function beginStream(
  attempt: Attempt,
  plan: Plan & { relay: MakeRelay },
  inputEstimate: number | undefined,
): Promise<Begun> {
  let request: OutgoingRequest;
  try {
    request = await attempt.prepare(plan);
  } catch (error) {
    throw attempt.fail(error);
  }
  const stream = new Stream(attempt, plan, inputEstimate);
  stream.call.send(attempt.dispatcher, forgettingBody(request));
  return stream.begun.promise;
}

function deferred<T>() {
  const settlers = { resolve: (_: T) => {}, reject: (_: unknown) => {} };
  const promise = new Promise<T>((resolve, reject) => Object.assign(settlers, { resolve, reject }));
  return { promise, ...settlers };
}

class Stream implements Receiver {
  readonly call: UpstreamCall;
  readonly begun = deferred<Begun>();
  private readonly ended = deferred<void>();
  private readonly attempt: Attempt;
  private readonly inputEstimate: number | undefined;
  private plan: { relay: MakeRelay } | undefined;
  private relay: Relay | undefined;
  /** Undefined once the stream has begun. */
  private held: (Buffer | string)[] | undefined = [];
  private heldBytes = 0;
  private isBehind = false;
  /** The weight of what has come since the relay last wrote. */
  private unwritten = 0;
  /** The weight of what the client has not taken. */
  private unread = 0;

  constructor(attempt: Attempt, plan: { relay: MakeRelay }, inputEstimate: number | undefined) {
    this.attempt = attempt;
    this.plan = plan;
    this.inputEstimate = inputEstimate;
    this.call = new UpstreamCall(attempt.patience, this);
    attempt.exchange.onInterrupt((reason) => this.call.abort(reason));
    // It may fail in the very tick in which it begins, before anybody awaits it.
    this.ended.promise.catch(() => {});
  }

  headers(headers: IncomingHttpHeaders): void {
    this.attempt.lease.sawHeaders(headers);
  }

  start(headers: IncomingHttpHeaders): void {
    this.relay = this.plan?.relay(headers, this.attempt.site);
    this.plan = undefined;
  }

  data(chunk: Buffer): void {
    this.unwritten += weightOfChunk(chunk) + (this.unwritten > WEIGHED_FROM ? weightOfStructure(chunk) : 0);
    this.relay?.push(chunk, this.write);
    this.claimMemory();
    if (this.held && (this.relay?.hasContent || this.heldBytes > MAX_HELD_BYTES)) this.begin();
  }

  end(): void {
    this.relay?.end(this.write);
    if (this.held) this.begin();
    this.attempt.charge(this.relay?.usage ?? {}, this.estimate());
    this.attempt.succeed();
    this.attempt.exchange.reply.end();
    this.ended.resolve();
  }

  fail(error: unknown): void {
    this.attempt.exchange.claim.holdAnswer(0);
    const wasCut = error instanceof UpstreamFailure && ["connection", "timeout"].includes(error.kind);
    if (wasCut && this.endsWellAllTheSame()) return;
    const { reject } = this.held ? this.begun : this.ended;
    try {
      this.chargeBroken(error);
      // A client that stopped reading, and so ran out of time, is no fault of the provider's.
      reject(this.attempt.fail(error, { isBlameless: this.isBehind }));
    } catch (bug) {
      // Nobody is above this callback to catch it, and the request would hang.
      reject(bug);
    }
  }

  private chargeBroken(error: unknown): void {
    const reported = this.relay?.usage ?? {};
    if (!this.held || (!(error instanceof UpstreamFailure) && this.call.wasSent)) {
      // A running count of output, as an opening event gives, is far below the truth by now.
      const estimate = this.estimate();
      const isStale = (reported.outputTokens ?? 0) < (estimate.outputTokens ?? 0);
      this.attempt.charge(isStale ? { ...reported, outputTokens: undefined } : reported, estimate);
    } else if (reported.inputTokens) this.attempt.charge(reported);
  }

  /** A stream of events says itself whether it was whole, however its connection ended. */
  private endsWellAllTheSame(): boolean {
    if (this.held || this.isBehind || !this.attempt.exchange.reply.framing) return false;
    try {
      this.end();
      return true;
    } catch {
      return false;
    }
  }

  private claimMemory(): void {
    const kept = (this.held ? this.heldBytes : 0) + (this.relay?.keptBytes ?? 0);
    this.attempt.exchange.claim.holdAnswer(this.unwritten + this.unread + kept);
  }

  private estimate() {
    return { inputTokens: this.inputEstimate, outputTokens: this.relay?.contentEvents };
  }

  private begin(): void {
    const { exchange, lease, target } = this.attempt;
    const held = this.held ?? [];
    this.held = undefined;
    this.call.watchdog.answerBegan();
    lease.sawContent();
    exchange.firstContentMs = exchange.runtime.clock.now();
    // Events may yet bring a count of tokens. Plain audio has told all that it will.
    const usage = exchange.reply.framing ? undefined : this.relay?.usage;
    nameServer(exchange, target, chargeFor(target, exchange.startMs, usage ?? { inputTokens: 1 }).unpriced);
    for (const bytes of held.length > 0 ? held : [""]) this.write(bytes);
    this.begun.resolve({ ended: this.ended.promise });
  }

  private readonly write = (bytes: Buffer | string): void => {
    this.unwritten = 0;
    if (this.held) {
      this.held.push(bytes);
      this.heldBytes += bytes.length + HELD_PIECE_BYTES;
      return;
    }
    const { reply } = this.attempt.exchange;
    if (reply.write(bytes, this.relay?.contentType ?? "")) return;
    this.unread += bytes.length;
    if (this.isBehind) return;
    this.isBehind = true;
    this.unread += STALLED_STREAM_BYTES;
    this.call.pause();
    reply.whenDrained(() => {
      this.isBehind = false;
      this.attempt.exchange.claim.shrinkAnswer(this.unread);
      this.unread = 0;
      this.call.resume();
    });
  };
}
