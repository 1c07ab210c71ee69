import { readFile } from "node:fs/promises";
import { join } from "node:path";
import type { Plugin } from "esbuild";
import { PI_MODELS } from "../operator/src/compile/catalogue/pi-ai.ts";
import { ROOT } from "./project.ts";

/** Bundles pi-ai's figures with its credit, and none of its code. */
export const inlineModelData: Plugin = {
  name: "inline-model-data",
  setup(build) {
    build.onLoad({ filter: /catalogue[\\/]pi-ai\.ts$/ }, async () => {
      const manifest = await readFile(join(ROOT, "node_modules/@earendil-works/pi-ai/package.json"), "utf8");
      const { name, version, author, license } = JSON.parse(manifest);
      const credit = `/*! Model data from ${name} ${version}. Copyright ${author}, under the ${license} licence. */`;
      return { contents: `${credit}\nexport const PI_MODELS = ${JSON.stringify(PI_MODELS)};`, loader: "js" };
    });
  },
};
