import { CHAT, chatBody, MESSAGES, RESPONSES } from "../client.ts";
import type { Behaviour } from "../provider.ts";
import { expectOutcomes, repeat } from "../tally.ts";
import { withQuietTenant } from "./floods.ts";
import type { Scenario } from "./scenario.ts";

const WAYS = [CHAT, MESSAGES].flatMap((path) => [true, false].map((stream) => ({ path, stream })));

/** Asks 40 times at once: passed on and translated, streamed and not. */
const meeting =
  (behaviour: Behaviour): Scenario =>
  ({ client }) => {
    const asking = WAYS.map((way) =>
      repeat(10, () => client.ask({ ...way, body: chatBody(behaviour, way) })),
    );
    const outcomes = Promise.all(asking).then((seen) =>
      expectOutcomes(seen.flat(), [], ["502", "503", "broken"]),
    );
    return withQuietTenant(client, outcomes);
  };

export const BAD_PROVIDERS: Record<string, Scenario> = {
  "endless-line": meeting("endless-line"),
  "endless-error": meeting("endless-error"),
  "compression-bomb": meeting("bomb"),
  garbage: meeting("garbage"),
  "cut-streams": meeting("cut"),
  "tiny-objects-in-answers": meeting("tiny-objects"),
  // A Responses stream ends with the whole answer, so its translation keeps all that it has sent.
  async "endless-answer"({ client }) {
    const request = { path: RESPONSES, body: chatBody("endless-events", { path: RESPONSES, stream: true }) };
    return expectOutcomes(await repeat(4, () => client.ask(request)), ["broken"]);
  },
};
