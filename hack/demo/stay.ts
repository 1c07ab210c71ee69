import { setTimeout as sleep } from "node:timers/promises";
import type { App } from "./app.ts";
import type { Backstage, Stage } from "./stage.ts";

const MINUTES = 30;

/** Keeps the stage up with light traffic. Ctrl-C ends it as it does any other step. */
export async function stayUp(
  stage: Stage,
  app: App,
  isPaid: boolean,
  { narrator }: Backstage,
): Promise<void> {
  narrator.heading("6. Open the console");
  const { url, token, gatewayKey } = await stage.openConsole();
  const [forMs, pauseMs] = [MINUTES * 60_000, isPaid ? 30_000 : 1000];
  const traffic = await app.start(`trickle ${pauseMs} ${forMs}`);
  narrator.answer(
    `\nThe console: ${url}\nSign in with this token: ${token}\nA key for the playground: ${gatewayKey}\n`,
  );
  narrator.note(
    `One request goes out every ${pauseMs / 1000} s, now and then for a model that does not exist.\n` +
      `This stops by itself in ${MINUTES} minutes, or on Ctrl-C.`,
  );
  await sleep(forMs);
  await traffic.finish();
}
