import { isIP } from "node:net";
import { type ConnectionOptions, checkServerIdentity } from "node:tls";
import type { StoreAddress } from "./address.ts";

/**
 * Clusters and sentinels may announce addresses, while certificates name hosts. So a node that is an address may
 * also show the certificate of a host in the URL. `host` is absent where it is not known before connecting.
 */
export function tlsOptions(
  { nodes }: StoreAddress,
  ca: Buffer | undefined,
  host?: string,
): ConnectionOptions {
  const names = nodes.map((node) => node.host).filter((name) => !isIP(name));
  return {
    ca,
    // Some hosted stores choose their certificate, and their backend, by the name asked for.
    servername: host && isIP(host) ? names[0] : host,
    checkServerIdentity(asked, certificate) {
      const error = checkServerIdentity(host ?? asked, certificate);
      const isNamed = isIP(host ?? asked) && names.some((name) => !checkServerIdentity(name, certificate));
      return isNamed ? undefined : error;
    },
  };
}
