import { existsSync } from "node:fs";
import { mkdir, mkdtemp, readdir, rename, rm } from "node:fs/promises";
import { join } from "node:path";
import { execa } from "execa";
import { ROOT } from "./project.ts";
import { Unavailable } from "./tools.ts";

const OURS = join(ROOT, ".tools/promtool");

/** conda-forge's Prometheus comes without it, so where PATH has none it is unpacked from the system's package. */
export async function findPromtool(): Promise<string> {
  if (!(await execa("promtool", ["--version"], { reject: false })).failed) return "promtool";
  if (existsSync(OURS)) return OURS;
  await mkdir(join(ROOT, ".tools"), { recursive: true });
  const folder = await mkdtemp(`${OURS}-`);
  try {
    await unpack(folder);
    await rename(join(folder, "usr/bin/promtool"), OURS);
    return OURS;
  } catch (error) {
    throw new Unavailable(`No promtool is on PATH. Install it, since apt could not fetch it: ${error}`);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

/** With package lists of its own, so that it needs no root and changes nothing in the system. */
async function unpack(folder: string): Promise<void> {
  const run = execa({ cwd: folder });
  const apt = (...args: string[]) =>
    run("apt-get", ["-o", `Dir::State::Lists=${folder}/lists`, "-o", `Dir::Cache=${folder}`, ...args]);
  await mkdir(join(folder, "lists/partial"), { recursive: true });
  await apt("update");
  // Older releases have it in Prometheus's package.
  await apt("download", "promtool").catch(() => apt("download", "prometheus"));
  const archive = (await readdir(folder)).find((name) => name.endsWith(".deb")) ?? "";
  await run("dpkg-deb", ["--extract", archive, "."]);
}
