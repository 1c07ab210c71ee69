import { expect, test } from "vitest";
import { readModelPage } from "./model-list.ts";

test.each([
  [{ data: [{ id: "a", name: "A" }, { id: "a" }], has_more: false, last_id: "a" }, undefined],
  [{ data: [{ id: "a" }], has_more: true, last_id: "a" }, { after_id: "a" }],
  [{ models: [{ name: "models/a" }], nextPageToken: "t" }, { pageToken: "t" }],
  [{ models: [{ name: "a" }], next_page_token: "t" }, { page_token: "t" }],
  [[{ model_id: "a", name: "A" }, {}], undefined],
])("%j lists one model", (page, next) => {
  expect(readModelPage(page)).toEqual({ names: ["a"], next });
});

test("an error is not an empty list", () => {
  expect(() => readModelPage({ error: "no" })).toThrow("not a list of models");
});
