import { spawn } from "node:child_process";
import { once } from "node:events";
import { constants } from "node:os";
import { tell } from "../terminal.ts";
import { type AccessOptions, findAccess, isForCluster, variablesFor } from "./access.ts";

const PASSED_ON = ["SIGINT", "SIGQUIT", "SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2"] as const;
const FROM_KEYBOARD: string[] = ["SIGINT", "SIGQUIT"];
/** Those of which this process can die too, with no core dump. */
const DIED_OF: string[] = ["SIGINT", "SIGTERM", "SIGHUP", "SIGKILL"];

export async function runWrap([program = "", ...args]: string[], options: AccessOptions): Promise<void> {
  const { url = "", key } = await findAccess(options);
  const tunnel = isForCluster(options) && !options.url ? await forwardGateway(url, options) : undefined;
  const env = { ...process.env, ...variablesFor({ url: tunnel?.url ?? url, key }) };
  // A terminal signals the child itself, and many programs take a second Ctrl-C for "quit now".
  const hasTerminal = process.stdin.isTTY || process.stderr.isTTY;
  function passOn(signal: NodeJS.Signals): void {
    if (!(hasTerminal && FROM_KEYBOARD.includes(signal))) child.kill(signal);
  }
  for (const signal of PASSED_ON) process.on(signal, passOn);
  const child = spawn(program, args, { stdio: "inherit", env });

  const [code, signal] = await once(child, "exit").catch(({ code }: NodeJS.ErrnoException) => {
    tell(`error: ${program} ${code === "ENOENT" ? "was not found" : `cannot be run (${code})`}.`);
    return [code === "ENOENT" ? 127 : 126];
  });
  tunnel?.close();
  for (const each of PASSED_ON) process.off(each, passOn);
  process.exitCode = code ?? 128 + constants.signals[signal as NodeJS.Signals];
  if (DIED_OF.includes(signal)) process.kill(process.pid, signal);
}

/** `inCluster` is the gateway's address as pods use it, or empty where that is unknown. */
async function forwardGateway(inCluster: string, options: AccessOptions) {
  if (inCluster.startsWith("https:"))
    throw new Error("The gateway serves TLS, whose name a forwarded port cannot match. Give --url.");
  const { openCluster } = await import("../cluster/cluster.ts");
  const { forwardPort } = await import("../cluster/port-forward.ts");
  const { systemNamespace } = options;
  const tunnel = await forwardPort(openCluster(options, ""), "gateway", { systemNamespace, onProblem: tell });
  const basePath = URL.parse(inCluster)?.pathname.replace(/\/$/, "") ?? "";
  return { ...tunnel, url: tunnel.url + basePath };
}
