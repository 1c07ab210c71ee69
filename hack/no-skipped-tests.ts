import type { Reporter } from "vitest/node";

/** Fails a run in which a test was skipped or left as a todo, since a missing program could hide behind it. */
export const noSkippedTests: Reporter = {
  onTestRunEnd(modules) {
    const skipped = modules.flatMap((module) => [...module.children.allTests("skipped")]);
    for (const { module, fullName } of skipped) {
      console.error(`CI allows no skipped test: ${module.relativeModuleId} > ${fullName}`);
    }
    if (skipped.length > 0) process.exitCode = 1;
  },
};
