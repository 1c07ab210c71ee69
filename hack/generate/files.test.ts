import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { generatedFiles } from "./files.ts";

test.each([...generatedFiles()])("%s is up to date", (path, content) => {
  const committed = readFileSync(new URL(`../../${path}`, import.meta.url), "utf8");
  expect(committed, "Run `make generate`").toBe(content);
});
