import type { IncomingMessage } from "node:http";

const MAPPED_PREFIX = "::ffff:";

/** The caller's address. One of IPv4 is written as such, on a socket of either family. */
export function clientAddress(request: IncomingMessage): string | undefined {
  const peer = request.socket.remoteAddress;
  return peer?.startsWith(MAPPED_PREFIX) ? peer.slice(MAPPED_PREFIX.length) : peer;
}
