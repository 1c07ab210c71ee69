import { type Command, InvalidArgumentError, Option } from "commander";
import type { OperatorOptions } from "../controller/options.ts";

const collect = (value: string, earlier: string[]): string[] => [...earlier, value];

const between = (least: number, most: number) => (text: string) => {
  if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
  throw new InvalidArgumentError(`Write a whole number from ${least} to ${most}.`);
};

export function addOperatorCommand(program: Command): void {
  program
    .command("operator")
    .description("Compile a cluster's resources and deliver them to the gateway's pods. The chart runs this.")
    .requiredOption("--namespace <name>", "the installation's own namespace")
    .requiredOption("--gateway-deployment <name>", "the gateway's Deployment, which owns the snapshot")
    .requiredOption("--gateway-selector <labels>", "a label selector for the gateway's pods")
    .requiredOption("--gateway-url <url>", "the gateway's address, for generated Secrets")
    .requiredOption("--snapshot-prefix <prefix>", "starts the names of the snapshot's ConfigMaps and Secrets")
    .option("--watch-namespace <name>", "serve this namespace and its own, not all; repeatable", collect, [])
    .option("--trusted-namespace <name>", "a namespace with the rights of its own; repeatable", collect, [])
    .option("--root-key-secret <name>", "the Secret that keeps the root key", "signalbox-root-key")
    .option("--lease <name>", "the Lease that elects a leader", "signalbox-operator")
    .option("--lease-seconds <n>", "how long a silent leader keeps the Lease", between(3, 3600), 15)
    .option("--host <address>", "the admin port's address (default: all)")
    .option("--admin-port <port>", "the port of /metrics, /healthz and /readyz", between(0, 65_535), 9090)
    .addOption(
      new Option("--log-level <level>", "the least severe level to log")
        .choices(["debug", "info", "warn", "error"])
        .default("info"),
    )
    .action(async (options: OperatorOptions) => {
      const { runOperator } = await import("../controller/operator.ts");
      await runOperator(options);
    });
}
