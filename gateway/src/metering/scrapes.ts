import type { IncomingMessage, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import type { Clock } from "../clock.ts";
import type { Metrics } from "./metrics.ts";
import { ZeroSamples } from "./zero-samples.ts";

/** Programs on Prometheus's own scrape loop, which takes two samples of one series. Other readers may not. */
const PROMETHEUS = /^(Prometheus|Alloy|GrafanaAgent)\//;

const MAX_SCRAPERS = 32;

/** Prometheus's default, for a scraper that has come only once. */
const USUAL_INTERVAL_MS = 60_000;
const LATENESS_MS = 2_000;

interface Scraper {
  /** Each Prometheus keeps a connection of its own, which tells apart two at one address. */
  socket: Socket;
  address: string | undefined;
  /** The rest is about its latest scrape. */
  number: number;
  atMs: number;
  nextDueMs: number;
  counted: number;
}

/** What each Prometheus has read of this process, so that it misses neither a first request nor a last. */
export class Scrapes {
  readonly #metrics: Metrics;
  readonly #clock: Clock;
  readonly #zeros: ZeroSamples;
  #scrapers: Scraper[] = [];
  #count = 0;
  #unanswered = 0;
  #latest: Promise<unknown> = Promise.resolve();
  #onChange: (() => void) | undefined;

  constructor(metrics: Metrics, clock: Clock) {
    this.#metrics = metrics;
    this.#clock = clock;
    this.#zeros = new ZeroSamples(clock.now());
  }

  answer(
    { headers, socket }: IncomingMessage,
    response: ServerResponse,
    render: () => Promise<string>,
  ): Promise<string> {
    if (!PROMETHEUS.test(headers["user-agent"] ?? "")) return render();
    this.#unanswered++;
    response.once("close", () => {
      this.#unanswered--;
      this.#onChange?.();
    });
    // One at a time: an older text after a newer one would make a series look new twice.
    const answer = this.#latest.then(() => this.#scrape(socket, render));
    this.#latest = answer.catch(() => {});
    return answer;
  }

  /** Waits until each connected Prometheus has read the last request or is overdue, and for `limitMs` at most. */
  async untilRead(limitMs: number): Promise<void> {
    const deadlineMs = this.#clock.now() + limitMs;
    for (;;) {
      const behind = this.#scrapers.filter(
        ({ socket, counted }) => !socket.closed && counted !== this.#counted(),
      );
      const dueMs = this.#unanswered > 0 ? deadlineMs : Math.max(...behind.map(({ nextDueMs }) => nextDueMs));
      const waitMs = Math.min(deadlineMs, dueMs) - this.#clock.now();
      if (waitMs <= 0) return;
      await new Promise<void>((resolve) => {
        const cancel = this.#clock.after(waitMs, resolve);
        this.#onChange = () => {
          cancel();
          resolve();
        };
      });
    }
  }

  async #scrape(socket: Socket, render: () => Promise<string>): Promise<string> {
    const { remoteAddress: address } = socket;
    const counted = this.#counted();
    const text = await render();
    const [number, atMs] = [++this.#count, this.#clock.now()];
    const previous =
      this.#scrapers.find((each) => each.socket === socket) ??
      this.#scrapers.findLast((each) => each.socket.closed && each.address === address);
    if (previous?.socket !== socket) socket.once("close", () => this.#onChange?.());
    const nextDueMs = atMs + (previous ? atMs - previous.atMs : USUAL_INTERVAL_MS) + LATENESS_MS;
    const others = this.#scrapers.filter((each) => each !== previous).slice(1 - MAX_SCRAPERS);
    this.#scrapers = [...others, { socket, address, number, atMs, nextDueMs, counted }];
    return this.#zeros.add(text, atMs, number, previous?.number);
  }

  /** Changes with each request and each charge. */
  #counted(): number {
    return this.#metrics.requests.increments + this.#metrics.cost.increments;
  }
}
