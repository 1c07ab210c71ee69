import { mkdirSync, writeFileSync } from "node:fs";
import { generatedFiles } from "./generate/files.ts";

for (const [path, content] of generatedFiles()) {
  const file = new URL(`../${path}`, import.meta.url);
  mkdirSync(new URL(".", file), { recursive: true });
  writeFileSync(file, content);
}
