import { join } from "node:path";
import { bundleProgram } from "../../bundle-program.ts";
import type { Contender } from "./contender.ts";

export const plain: Contender = {
  runs: (workload) => !workload.signalboxOnly,
  async prepare({ rig, folder, port }) {
    const program = await bundleProgram("hack/bench/contenders/plain-proxy.ts", join(folder, "proxy.mjs"));
    return {
      command: [rig.node, program, String(port), rig.provider],
      readyUrl: `http://127.0.0.1:${port}/healthz`,
    };
  },
};
