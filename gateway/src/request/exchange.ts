import { randomUUID } from "node:crypto";
import type { IncomingMessage, ServerResponse } from "node:http";
import type { Caller } from "../auth/caller.ts";
import type { Obstacle } from "../health/choose-site.ts";
import type { Charge } from "../metering/charge.ts";
import type { Target } from "../routing/target.ts";
import type { Runtime } from "../runtime.ts";
import type { FailureKind, UpstreamFailure } from "../upstream/failure.ts";
import { Reply } from "./reply.ts";

export class ClientLeft extends Error {}

export interface AttemptRecord {
  target: Target;
  startMs: number;
  endMs?: number;
  outcome: "success" | "cancelled" | FailureKind;
  /** Its message is fit for the caller to see. */
  failure?: UpstreamFailure;
}

/** A target that got no call. */
export type Skip = { target: Target } & (Obstacle | { why: "busy" });

/** One request, from its arrival to its record. */
export class Exchange {
  readonly id = randomUUID();
  readonly runtime: Runtime;
  readonly request: IncomingMessage;
  readonly reply: Reply;
  readonly startMs: number;
  /** The route's template. */
  readonly route: string;
  operation = "";
  caller: Caller | undefined;
  /** Stands for the model that was asked for. */
  modelLabel: string | undefined;
  readonly attempts: AttemptRecord[] = [];
  readonly skipped: Skip[] = [];
  readonly charges: Charge[] = [];
  /** Another target than the first served. */
  isFallback = false;
  dropped: readonly string[] = [];
  /** When a stream's first content was sent. */
  firstContentMs: number | undefined;
  /** A stream that broke has the status that its error would have had. */
  outcome = { status: 200, code: "ok", endMs: 0 };
  private interruption: Error | undefined;
  private interruptHandler: ((reason: Error) => void) | undefined;

  constructor(runtime: Runtime, request: IncomingMessage, response: ServerResponse, route: string) {
    this.runtime = runtime;
    this.request = request;
    this.route = route;
    this.startMs = runtime.clock.now();
    this.reply = new Reply(response, runtime);
    this.reply.headers["x-request-id"] = this.id;
    // The request's own close event fires once its body is read, and is no sign of a hang-up.
    response.on("close", () => {
      if (!response.writableEnded) this.interrupt(new ClientLeft());
    });
  }

  /** The target of the latest attempt. */
  get target(): Target | undefined {
    return this.attempts.at(-1)?.target;
  }

  /** Ends whatever the request is waiting for, and all that it would wait for later. */
  interrupt(reason: Error): void {
    if (this.interruption) return;
    this.interruption = reason;
    this.interruptHandler?.(reason);
  }

  /** A request waits for one thing at a time, so this replaces the handler before it. */
  onInterrupt(handler: (reason: Error) => void): void {
    this.interruptHandler = handler;
    if (this.interruption) handler(this.interruption);
  }

  throwIfInterrupted(): void {
    if (this.interruption) throw this.interruption;
  }

  wait(ms: number): Promise<void> {
    return new Promise((resolve, reject) => {
      const cancel = this.runtime.clock.after(ms, resolve);
      this.onInterrupt((reason) => {
        cancel();
        reject(reason);
      });
    });
  }
}
