import { expect, test } from "vitest";
import { isChat, loadRecordings } from "../recordings.ts";
import { unseenFields } from "./accepted-fields.ts";
import { objectsOf } from "./events.ts";
import { recordedAnswer, recordedFailure } from "./oracle.ts";
import { isPassedThrough, replay } from "./replay.ts";
import { pastCalls, resultIds, signaturesIn } from "./requests.ts";

const accepted = loadRecordings().filter((recording) => isChat(recording) && !recordedFailure(recording));
const bodyOf = ({ request }) => JSON.parse(request.body);

/** Exchanges that the next one of their conversation follows. */
const pairs = accepted.flatMap((first) => {
  const nextName = first.name.replace(/-(\d+)$/, (_, number) => `-${Number(number) + 1}`);
  const second = accepted.find(({ name }) => name === nextName && name !== first.name);
  return second?.stream === first.stream ? { name: first.name, first, second } : [];
});

test.for(pairs)(
  "$name is followed by a request like the one that was accepted",
  async ({ first, second }) => {
    const { calls } = recordedAnswer(first);
    const issued = signaturesIn(objectsOf(first));
    const echoed = signaturesIn(bodyOf(second)).filter((signature) => issued.includes(signature));

    for (const { client, ask, sendResults, requests } of await replay(first, second)) {
      await ask("Hello?");
      await (calls.length > 0 ? sendResults(calls.map((_, index) => `Result ${index}`)) : ask("And then?"));
      const { json, body } = requests()[1];

      const sent = pastCalls(json);
      expect
        .soft(
          sent.map(({ name, args }) => ({ name, args })),
          client,
        )
        .toEqual(calls);
      expect.soft(resultIds(json), client).toEqual(sent.map(({ id }) => id));
      // Messages has no place for the signature of Gemini's text, which Gemini does not insist on.
      const hasPlace = client !== "messages" || first.api !== "generate-content" || calls.length > 0;
      if (hasPlace) expect.soft(signaturesIn(json), client).toEqual(expect.arrayContaining(echoed));
      expect.soft(body.toString(), client).not.toContain("SbxCarry");
      if (!isPassedThrough(first, client)) expect.soft(unseenFields(json, first), client).toEqual([]);
    }
  },
);
