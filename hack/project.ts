import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";

export type Command = [program: string, ...args: string[]];

export const ROOT = fileURLToPath(new URL("..", import.meta.url));
export const CHART = join(ROOT, "charts/signalbox");
export const VERSION: string = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8")).version;

/** The command that runs one of the project's TypeScript files, from any working directory. */
export function fromSource(file: string): Command {
  const tsx = pathToFileURL(createRequire(import.meta.url).resolve("tsx"));
  return [process.execPath, "--import", tsx.href, join(ROOT, file)];
}

export const SIGNALBOX_FROM_SOURCE = fromSource("operator/src/cli/main.ts");
export const BUNDLE = join(ROOT, "dist/main.js");

/** For tests and the demo: the bundle, which starts quickly, where make has just built it, and else the source. */
export const SIGNALBOX: Command = process.env.SIGNALBOX_TEST_BUNDLE
  ? [process.execPath, BUNDLE]
  : SIGNALBOX_FROM_SOURCE;
