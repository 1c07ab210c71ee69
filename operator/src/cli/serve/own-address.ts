import { hostname, networkInterfaces } from "node:os";
import type { ListenerOptions } from "../listener-options.ts";

const LOOPBACK = /^(localhost|.*\.localhost|127(\.\d+){3}|::1|::ffff:7f00:1)$/;
const EVERY_ADDRESS = /^(0\.0\.0\.0|::)$/;

export const isLoopback = (host: string): boolean => LOOPBACK.test(host);

/** Whether calling this URL would call the gateway that is about to listen. */
export function isOwnAddress(text: string, { host, port, adminPort }: ListenerOptions): boolean {
  const url = URL.parse(text);
  if (!url || ![port, adminPort].includes(Number(url.port || (url.protocol === "https:" ? 443 : 80))))
    return false;
  const called = url.hostname.replace(/^\[|\]$|\.$/g, "");
  if (isLoopback(called) || EVERY_ADDRESS.test(called) || called === host) return true;
  const addresses = Object.values(networkInterfaces()).flatMap((all = []) =>
    all.map(({ address }) => address),
  );
  return EVERY_ADDRESS.test(host) && [hostname().toLowerCase(), ...addresses].includes(called);
}
