import { availableParallelism } from "node:os";
import { defaultExclude, defineConfig } from "vitest/config";
import { noSkippedTests } from "./hack/no-skipped-tests.ts";

const project = (name: string, folder: string, testTimeout: number, exclude: string[] = []) => ({
  test: {
    name,
    include: [`${folder}/**/*.test.ts`],
    exclude: [...defaultExclude, ...exclude],
    testTimeout,
    hookTimeout: 3 * testTimeout,
  },
});

export default defineConfig({
  test: {
    // The default leaves one core idle, which on two cores is half the machine.
    maxWorkers: Math.min(availableParallelism(), 8),
    reporters: process.env.CI ? [noSkippedTests, "default"] : ["default"],
    projects: [
      project("unit", "{crds,gateway,operator,hack}", 30_000),
      // All the rest of test/, so that a new folder cannot be forgotten.
      project("process", "test", 60_000, ["test/{control-plane,recordings,cluster}/**"]),
      project("control-plane", "test/control-plane", 120_000),
      project("recordings", "test/recordings", 60_000),
      project("cluster", "test/cluster", 300_000),
    ],
  },
});
