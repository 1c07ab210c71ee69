import { readFileSync } from "node:fs";
import { join } from "node:path";
import { load } from "js-yaml";
import { scratchFolder } from "../processes/scratch.ts";
import { CHART } from "../project.ts";
import { findTool } from "../tools.ts";
import { writeArchive } from "./archive.ts";
import { RUNTIME_ENV, writeProgram } from "./runtime-layer.ts";

interface Values {
  valkey: { image: { repository: string; tag: string } };
}

/** Packs this machine's valkey-server under the name that the chart would pull, for a node with no registry. */
export async function buildValkeyImage(file: string): Promise<void> {
  const { repository, tag } = (load(readFileSync(join(CHART, "values.yaml"), "utf8")) as Values).valkey.image;
  const layer = scratchFolder("valkey-layer");
  await writeProgram(await findTool("valkey-server"), "valkey-server", layer.path);
  const config = { Entrypoint: ["valkey-server"], Env: RUNTIME_ENV };
  await writeArchive({ tag: `${repository}:${tag}`, layers: [layer.path], config }, file);
  layer.remove();
}
