import { defineConfig } from "vitest/config";

const project = (name: string, include: string[], testTimeout: number) => ({
  test: { name, include, testTimeout, hookTimeout: 3 * testTimeout },
});

export default defineConfig({
  test: {
    projects: [
      project("unit", ["{crds,gateway,operator,hack}/**/*.test.ts"], 30_000),
      project("process", ["test/{gateway,conformance,cli,chart,fake-provider}/**/*.test.ts"], 60_000),
      project("control-plane", ["test/control-plane/**/*.test.ts"], 120_000),
      project("recordings", ["test/recordings/**/*.test.ts"], 60_000),
      project("cluster", ["test/cluster/**/*.test.ts"], 300_000),
    ],
  },
});
