import { randomInt } from "node:crypto";
import getPort from "get-port";

/** Below the kernel's ephemeral range, so that no outgoing connection takes it while its server restarts. */
export function freePort(): Promise<number> {
  const candidates = Array.from({ length: 20 }, () => randomInt(12_000, 32_000));
  return getPort({ host: "127.0.0.1", port: candidates });
}
