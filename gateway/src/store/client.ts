import { readFileSync } from "node:fs";
import { isIP } from "node:net";
import { Cluster, Redis } from "ioredis";
import type { StoreAddress } from "./address.ts";
import type { StoreOptions } from "./options.ts";

export type Client = Redis | Cluster;

/** A client for one connection's life. It never reconnects or resends: a charge sent twice would count twice. */
export function createClient(address: StoreAddress, options: StoreOptions, connectTimeout: number): Client {
  const { redisPasswordFile, redisCaFile } = options;
  const { topology, nodes, username, db } = address;
  const password = redisPasswordFile
    ? readFileSync(redisPasswordFile, "utf8").trim()
    : (options.redisPassword ?? address.password);
  const host = nodes[0]?.host ?? "";
  // Some hosted stores choose their certificate, and their backend, by the name asked for.
  const servername = topology === "standalone" && !isIP(host) ? host : undefined;
  const tls = address.isTls ? { ca: redisCaFile && readFileSync(redisCaFile), servername } : undefined;
  const server = { username, password, tls, connectTimeout, protocol: 2, disconnectTimeout: 0 } as const;
  const once = { lazyConnect: true, enableOfflineQueue: false };

  if (topology === "cluster") {
    return new Cluster(nodes, {
      ...once,
      redisOptions: server,
      clusterRetryStrategy: null,
      retryDelayOnFailover: 0,
      retryDelayOnClusterDown: 0,
      slotsRefreshTimeout: connectTimeout,
      // Certificates name hosts, not their addresses.
      dnsLookup: (name, found) => found(null, name),
    });
  }
  const single = { ...server, ...once, db, retryStrategy: null, enableAutoPipelining: true };
  if (topology === "standalone") return new Redis({ ...single, ...nodes[0] });
  return new Redis({
    ...single,
    sentinels: nodes,
    name: address.primaryName,
    sentinelPassword: address.sentinelPassword ?? password,
    sentinelTLS: tls,
    enableTLSForSentinelMode: address.isTls,
    sentinelRetryStrategy: () => null,
    sentinelCommandTimeout: connectTimeout,
    failoverDetector: true,
  });
}

export const primariesOf = (client: Client): Redis[] =>
  client instanceof Cluster ? client.nodes("master") : [client];
