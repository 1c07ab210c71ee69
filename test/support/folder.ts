import { mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import { onTestFinished } from "vitest";

/** A temporary folder with the given files, by relative path, until the test ends. */
export function folderWith(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), "signalbox-test-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** Updates a folder as the kubelet does a volume: a new dated folder, `..data` swapped by rename, the old one deleted. */
export function projectVolume(folder, files) {
  const before = readdirSync(folder);
  const dated = mkdtempSync(join(folder, "..2030_"));
  for (const [name, content] of Object.entries(files)) writeFileSync(join(dated, name), content);
  symlinkSync(basename(dated), join(folder, "..data_tmp"));
  renameSync(join(folder, "..data_tmp"), join(folder, "..data"));
  for (const name of Object.keys(files)) {
    if (!before.includes(name)) symlinkSync(join("..data", name), join(folder, name));
  }
  for (const name of before) {
    if (name !== "..data" && !(name in files)) rmSync(join(folder, name), { recursive: true });
  }
}
