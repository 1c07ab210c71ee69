import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { scratchFolder } from "./processes/scratch.ts";
import { findTool, findTools, Unavailable } from "./tools.ts";

/** A machine with no micromamba, whose PATH holds a helm of this version and nothing else. */
function machineWithHelm(version) {
  const { path, remove } = scratchFolder("tools");
  onTestFinished(remove);
  writeFileSync(join(path, "helm"), `#!/bin/sh\necho ${version}\n`, { mode: 0o755 });
  return { path, toolsDir: join(path, ".tools") };
}

test("a program on PATH is taken if it is new enough", async () => {
  const machine = machineWithHelm("v3.19.0+gabc");
  expect(await findTool("helm", machine)).toBe(join(machine.path, "helm"));
});

test("one error names all that is missing or too old", async () => {
  const error = await findTools(["helm", "etcd"], machineWithHelm("v3.2.0")).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(Unavailable);
  expect(error.message).toMatch(/helm >=3\.14 .*kubernetes-helm.*\n.*etcd >=3\.4/);
});
