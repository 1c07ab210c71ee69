import { setTimeout as sleep } from "node:timers/promises";
import type OpenAI from "openai";
import { hello } from "./tour.ts";

const APPS = ["checkout", "checkout", "helpdesk", "search"];

/** Every so many calls, one is of another kind. */
async function call(client: OpenAI, turn: number): Promise<void> {
  const options = { headers: { "x-signalbox-app": APPS[turn % APPS.length] } };
  if (turn % 23 === 22) await client.chat.completions.create({ ...hello, model: "misspelt" }, options);
  else if (turn % 5 === 0) await client.embeddings.create({ model: "embed", input: "Hello" }, options);
  else if (turn % 3 === 0) await client.chat.completions.stream(hello, options).done();
  else await client.chat.completions.create(hello, options);
}

/** Prints "started", then makes one call at a time until standard input ends or the time is over. */
export async function trickle(client: OpenAI, { pauseMs, forMs }: { pauseMs: number; forMs: number }) {
  const report = { answered: 0, refused: 0 };
  const deadline = Date.now() + forMs;
  process.stdin.resume();
  console.log("started");
  for (let turn = 1; !process.stdin.readableEnded && Date.now() < deadline; turn++) {
    await call(client, turn).then(
      () => report.answered++,
      () => report.refused++,
    );
    await sleep(pauseMs);
  }
  return report;
}
