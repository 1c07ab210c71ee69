import { watchSnapshot } from "../../../gateway/src/config/snapshot-watcher.ts";
import { createLog } from "../../../gateway/src/log.ts";
import { listen } from "./listen.ts";
import type { ListenerOptions } from "./listener-options.ts";

export async function runGateway(
  options: ListenerOptions & { snapshotDir: string; tlsDir?: string; ledgerStreamBytes?: number },
): Promise<void> {
  const log = createLog(options.logLevel);
  const ledger = options.ledgerStreamBytes ? { streamBytes: options.ledgerStreamBytes } : undefined;
  const gateway = await listen(options, log, undefined, { ledger, tlsDir: options.tlsDir });
  watchSnapshot(options.snapshotDir, gateway, log);
}
