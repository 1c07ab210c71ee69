import { join } from "node:path";
import { build } from "esbuild";
import { ROOT } from "./project.ts";

export const FAKE_PROVIDER = "test/fake-provider/main.ts";

/** Turns a script of the demo or the benchmark into one `.mjs` file that needs only Node.js. */
export async function bundleProgram(source: string, outfile: string): Promise<string> {
  await build({
    entryPoints: [join(ROOT, source)],
    outfile,
    bundle: true,
    minify: true,
    platform: "node",
    format: "esm",
    // CommonJS packages call require for Node.js's own modules.
    banner: { js: 'const require = process.getBuiltinModule("module").createRequire(import.meta.url);' },
  });
  return outfile;
}
