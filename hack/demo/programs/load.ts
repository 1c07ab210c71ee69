import { setTimeout as sleep } from "node:timers/promises";
import type OpenAI from "openai";
import { ask } from "./tour.ts";

const LONGEST_MS = 300_000;

export interface LoadReport {
  /** Counts by the model that answered. */
  answered: Record<string, number>;
  /** Counts by error. */
  failed: Record<string, number>;
}

/** Prints "started", then calls until standard input ends. */
export async function load(client: OpenAI, pace: { callers: number; pauseMs: number }): Promise<LoadReport> {
  const report: LoadReport = { answered: {}, failed: {} };
  const deadline = Date.now() + LONGEST_MS;
  process.stdin.resume();

  async function call(): Promise<void> {
    const [counts, name] = await ask(client).then(
      ({ model }) => [report.answered, model] as const,
      (error) => [report.failed, `${error} ${error.cause?.cause ?? ""}`.trim()] as const,
    );
    counts[name] = (counts[name] ?? 0) + 1;
  }

  async function keepCalling(): Promise<void> {
    while (!process.stdin.readableEnded && Date.now() < deadline) {
      await sleep(pace.pauseMs);
      await call();
    }
  }

  await call();
  console.log("started");
  await Promise.all(Array.from({ length: pace.callers }, keepCalling));
  if (process.stdin.readableEnded) return report;
  throw new Error(`Nobody stopped the load within ${LONGEST_MS / 1000} s.`);
}
