import { expect, test } from "vitest";
import { formOf, served } from "../support/served.ts";

const part = (disposition, value) =>
  `--b\r\nContent-Disposition: form-data; ${disposition}\r\n\r\n${value}\r\n`;
const model = part('name="model"', "chat");
const file = part('name="file"; filename="a.wav"', "RIFF");

async function send(body, contentType = "multipart/form-data; boundary=b") {
  const { gateway, sent } = await served("openai", { text: "hi" });
  return {
    sent,
    response: await gateway.post("/v1/audio/transcriptions", body, { "content-type": contentType }),
  };
}

test.each([
  ["two models", `${model}${part('name="model"', "other")}${file}--b--`, "one field named model"],
  ["a model in capitals", `${model}${part('name="Model"', "other")}${file}--b--`, "one field named model"],
  ["a list of models", `${part('name="model[]"', "other")}${file}--b--`, "one field named model"],
  ["an encoded name", `${model}${part("name*=utf-8''model", "other")}${file}--b--`, "no name"],
  ["routing preferences", `${model}${part('name="provider"', "{}")}${file}--b--`, "x-signalbox-provider"],
  ["no end", `${model}${file}`, "closing boundary"],
  ["no file", `${model}--b--`, "no file"],
  ["too many parts", `${file.repeat(257)}--b--`, "over 256 parts"],
])("a form with %s is refused", async (_what, body, words) => {
  const { response, sent } = await send(body);
  expect([response.status, (await response.json()).error.message]).toEqual([
    400,
    expect.stringContaining(words),
  ]);
  expect(sent).toEqual([]);
});

test.each([
  ["bare names and a quoted boundary", `${part("name=model", "chat")}${file}--b--\r\n`, 'boundary="b"'],
  ["a preamble and parts after its end", `note\r\n${model}${file}--b--\r\n${part('name="model"', "other")}`],
  ["a name inside a file's name", `${model}${part('name="file"; filename="\\"; name=\\"model"', "x")}--b--`],
])("a form with %s reaches the provider with one model", async (_what, body, boundary = "boundary=b") => {
  const { sent } = await send(body, `multipart/form-data; ${boundary}`);
  const form = await formOf(sent[0]);
  expect([[...form.keys()], form.get("model")]).toEqual([["model", "file"], "m"]);
});

test("JSON in place of a form gets 415", async () => {
  expect((await send("{}", "application/json")).response.status).toBe(415);
});
