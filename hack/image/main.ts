import { statSync } from "node:fs";
import { program } from "commander";
import { buildImage, DEFAULT_TAG } from "./image.ts";

const { tag, output } = program
  .description("Writes the image as an archive, with no Docker engine.")
  .option("--tag <name:tag>", "the image's name", DEFAULT_TAG)
  .option("--output <file>", "the archive", "signalbox-image.tar")
  .parse()
  .opts<{ tag: string; output: string }>();

if (!/^[a-z0-9][a-z0-9._:/-]*:\w[\w.-]*$/.test(tag)) {
  program.error(`"${tag}" is no image name with a tag. Write one like registry.example.com/${DEFAULT_TAG}.`);
}
await buildImage(output, tag).catch((error) => program.error(error.message));
const mebibytes = Math.round(statSync(output).size / 2 ** 20);
console.log(
  `Wrote ${tag} to ${output} (${mebibytes} MiB). docs/install.md says how to get it into a cluster.`,
);
