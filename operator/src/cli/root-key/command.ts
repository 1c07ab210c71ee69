import type { Command } from "commander";
import { type ClusterOptions, systemNamespaceOption } from "../cluster/options.ts";
import { withKeySource } from "../keys/commands.ts";
import { durationOption } from "../listener-options.ts";
import { tell } from "../terminal.ts";

export interface RotateOptions extends ClusterOptions {
  filename?: string[];
  /** In milliseconds. */
  timeout: number;
}

export function addRootKeyCommand(program: Command): void {
  withKeySource(program.command("root-key").description("replace the root key").command("rotate"))
    .description("replace the root key of a release or of serve, so that the old one opens nothing")
    .addOption(systemNamespaceOption())
    .addOption(durationOption("--timeout <duration>", "how long to wait for the cluster", "120s"))
    .action(async (options: RotateOptions) => {
      if (options.filename)
        await (await import("./under-serve.ts")).rotateUnderServe(options.filename, options.namespace);
      else await (await import("./in-cluster.ts")).rotateInCluster(options);
      tell("Cached answers are fetched anew, and ids of stored responses on shared Providers are refused.");
      tell("Your backups hold the old key, so take a new one.");
    });
}
