import { expect, test } from "vitest";
import { completion, USAGE } from "../support/chat.ts";
import { routingConfig } from "../support/gateway.ts";
import { sendJson } from "../support/upstream.ts";
import { keyOf, serveTeams } from "./teams.ts";

const MODERATION = { type: "moderation", moderation: { model: "omni-moderation-latest" } };
const UNUSED = { appliesTo: "request", endpoints: ["speech"] };
const HIDES = { type: "pattern", pattern: "CUS-[0-9]", ...UNUSED };

/** The moderator flags `CUS-1`, which both the request and the answer hold. */
async function moderated(ofParent, ofChild) {
  const { load, provider, upstream, ask } = await serveTeams();
  const judged = [];
  upstream.script = ({ json: { input } }, response) => {
    if (!input) return sendJson(response, completion("CUS-1", USAGE));
    judged.push(...input);
    sendJson(response, { results: input.map((text) => ({ flagged: text.includes("CUS-1") })) });
  };
  load(
    provider("openai"),
    routingConfig("parent", {
      sharedWith: "*",
      providers: [{ name: "openai", models: ["*"] }],
      guardrails: ofParent,
    }),
    routingConfig("a/child", { extends: "default/parent", guardrails: ofChild }),
    keyOf("a", "child"),
  );
  const messages = [{ role: "user", content: "Ask ann@corp.io about CUS-1." }];
  return { ...(await ask("a", "gpt-4o", { body: { messages } })), judged: judged.join() };
}

test.each(["request", "response"])(
  "a child's pattern cannot hide from its parent's moderation a %s that goes on as it is",
  async (appliesTo) => {
    expect((await moderated([{ ...MODERATION, appliesTo }], [HIDES])).code).toBe("content_blocked");
  },
);

test("a moderator is spared what its own config and its parents hide, and a child's personal data", async () => {
  expect((await moderated([MODERATION, HIDES], [])).judged).not.toContain("CUS-1");
  expect((await moderated([HIDES], [MODERATION])).judged).not.toContain("CUS-1");
  expect((await moderated([MODERATION], [{ type: "pii", ...UNUSED }])).judged).toMatch(
    /EMAIL_REDACTED.*CUS-1/,
  );
});
