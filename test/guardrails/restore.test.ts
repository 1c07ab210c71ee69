import { expect, test } from "vitest";
import { says } from "../support/chat.ts";
import { sendJson, startUpstream } from "../support/upstream.ts";
import { EMAIL, guarded, PII, PLACEHOLDER, user } from "./support.ts";

/** Repeats every placeholder that it was sent. */
const echo = (request, response) =>
  says((request.body.toString().match(/\[\w+_REDACTED:\w+\]/g) ?? []).join(" "))(request, response);
const said = ({ text }) => JSON.parse(text).choices[0].message.content;
const anyPlaceholder = expect.stringMatching(PLACEHOLDER);

test.each([
  { rule: "by default", guardrails: [{ type: "pii" }], want: EMAIL },
  { rule: "by a guardrail on requests alone", guardrails: [{ ...PII, appliesTo: "request" }], want: EMAIL },
  {
    rule: "past a guardrail that blocks it in answers",
    guardrails: [PII, { type: "pii", action: "block", appliesTo: "response" }],
    want: EMAIL,
  },
  { rule: "unless that is turned off", guardrails: [{ type: "pii", restore: false }], want: anyPlaceholder },
  {
    rule: "unless one of two guardrails turns that off",
    guardrails: [PII, { type: "pattern", pattern: "example", restore: false }],
    want: anyPlaceholder,
  },
])("the caller's value is restored $rule", async ({ guardrails, want }) => {
  const { ask, a } = await guarded(guardrails, { a: echo });
  expect(said(await ask(user(EMAIL)))).toEqual(want);
  expect(a.requests[0].body.toString()).not.toContain("example");
});

test("the values of a system prompt and of retrieved passages are not the caller's own", async () => {
  const passages = [{ text: `Ask passage@corp.test or ${EMAIL}`, source: "a.md" }];
  const retriever = await startUpstream((_, response) => sendJson(response, { passages }));
  const { ask } = await guarded(
    [PII],
    { a: echo },
    {
      model: { prompt: { text: "Escalate to prompt@corp.test for {{who}}" } },
      config: { retrievers: [{ name: "docs", http: { url: retriever.url } }], files: {} },
    },
  );
  const file_data = `data:text/plain;base64,${Buffer.from("By file@corp.test").toString("base64")}`;
  const content = [
    { type: "text", text: `I am ${EMAIL}` },
    { type: "file", file: { filename: "a.txt", file_data } },
  ];
  const answer = said(await ask({ ...user(content), prompt_variables: { who: "variable@corp.test" } }));
  expect(answer.split(" ")).toEqual([
    ...[anyPlaceholder, "variable@corp.test"],
    ...[anyPlaceholder, EMAIL],
    ...[EMAIL, "file@corp.test"],
  ]);
});

test("a cached answer gives nobody another caller's value", async () => {
  const { ask, a } = await guarded([PII], { a: echo }, { config: { cache: { mode: "exact", ttl: "1h" } } });
  expect(said(await ask(user(EMAIL)))).toBe(EMAIL);
  const placeholder = a.requests[0].json.messages[0].content;
  const copied = await ask(user(placeholder));
  expect([copied.headers.get("x-signalbox-cache"), said(copied)]).toEqual(["hit", placeholder]);
  expect(said(await ask(user("bob@example.test")))).toBe("bob@example.test");
});

test("generated code keeps its addresses and versions", async () => {
  const code = "git clone git@github.com:a/b.git && pip install opencv-python==4.9.0.80 && serve 0.0.0.0";
  const { ask } = await guarded([PII], { a: says(code) });
  expect(said(await ask())).toBe(code);
});
