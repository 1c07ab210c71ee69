import { createHash } from "node:crypto";
import { readFileSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { extract } from "tar";
import { expect, onTestFinished, test } from "vitest";
import { scratchFolder } from "../processes/scratch.ts";
import { writeArchive } from "./archive.ts";

async function archiveOf({ mode, time }) {
  const [layer, output] = [scratchFolder("layer"), scratchFolder("archive")];
  for (const { remove } of [layer, output]) onTestFinished(remove);
  writeFileSync(join(layer.path, "main.js"), "run()", { mode });
  utimesSync(join(layer.path, "main.js"), time, time);
  const file = join(output.path, "image.tar");
  await writeArchive({ tag: "signalbox:test", layers: [layer.path], config: {} }, file);
  await extract({ file, cwd: output.path });
  return (name) => readFileSync(join(output.path, name));
}

test("the configuration names each layer by its digest", async () => {
  const read = await archiveOf({ mode: 0o644, time: 1 });
  const [{ Config, Layers, RepoTags }] = JSON.parse(read("manifest.json"));
  const digest = createHash("sha256").update(read(Layers[0])).digest("hex");
  expect(RepoTags).toEqual(["signalbox:test"]);
  expect(JSON.parse(read(Config)).rootfs.diff_ids).toEqual([`sha256:${digest}`]);
});

test("a strict umask and the time of the build change nothing", async () => {
  const usual = await archiveOf({ mode: 0o644, time: 1 });
  const strict = await archiveOf({ mode: 0o600, time: 2_000 });
  expect(strict("image.tar").equals(usual("image.tar"))).toBe(true);
});
