// A workload like any user's: the unmodified openai SDK, set up by its environment alone.
import OpenAI from "openai";
import { load } from "./load.ts";
import { holdStreams } from "./streams.ts";
import { ask, tour } from "./tour.ts";
import { trickle } from "./trickle.ts";

if (!process.env.OPENAI_BASE_URL) throw new Error("OPENAI_BASE_URL is not set. Use the generated Secret.");

// With no retries, every failure shows.
const client = new OpenAI({ maxRetries: 0, timeout: 60_000 });
const [task = "", first, second] = process.argv.slice(2);

const tasks: Record<string, () => Promise<unknown>> = {
  tour: () => tour(client),
  ask: () => ask(client),
  load: () => load(client, { callers: Number(first), pauseMs: Number(second) }),
  trickle: () => trickle(client, { pauseMs: Number(first), forMs: Number(second) }),
  streams: () => holdStreams(client, Number(first)),
};
const run = tasks[task];
if (!run) throw new Error(`Name one of these tasks: ${Object.keys(tasks).join(", ")}.`);
console.log(JSON.stringify(await run()));
