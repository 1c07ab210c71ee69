import { Redis } from "ioredis";
import { startServer } from "../../hack/cluster/server.ts";
import { freePort } from "../../hack/processes/free-port.ts";

interface Options {
  password?: string;
  /** Keeps an append-only file, so that `restart` finds the data again. */
  isDurable?: boolean;
  /** More lines of its configuration. */
  config?: string[];
  /** More files for its folder, which is its working directory. */
  files?: Record<string, string>;
  isSentinel?: boolean;
}

/** A Valkey on loopback. The caller stops it. `client` is connected to it, to look at what it holds. */
export async function startValkey(options: Options = {}) {
  const { password, isDurable, config = [], files, isSentinel } = options;
  const port = await freePort();
  const lines = [
    `port ${port}`,
    "bind 127.0.0.1",
    ...(isSentinel ? [] : ['save ""', "maxmemory-policy noeviction"]),
    ...(isDurable ? ["appendonly yes"] : []),
    ...(password ? [`requirepass ${JSON.stringify(password)}`] : []),
    ...config,
  ];
  const client = new Redis({ host: "127.0.0.1", port, password, protocol: 2, retryStrategy: () => 50 });
  client.on("error", () => {});
  const server = await startServer({
    program: "valkey-server",
    files: { ...files, "valkey.conf": lines.join("\n") },
    args: (folder) => [`${folder}/valkey.conf`, "--dir", folder, ...(isSentinel ? ["--sentinel"] : [])],
    isReady: async () => client.status === "ready" && (await client.ping()),
  }).catch((error) => {
    client.disconnect();
    throw error;
  });
  return {
    url: `redis://${password ? `:${encodeURIComponent(password)}@` : ""}127.0.0.1:${port}`,
    port,
    client,
    /** Ends it with no chance to save. */
    kill: server.kill,
    /** Starts it again on the same port and folder, after killing it if it still runs. */
    restart: server.restart,
    /** It keeps its connections and accepts new ones, but answers nothing until `thaw`. */
    freeze: () => server.signal("SIGSTOP"),
    thaw: () => server.signal("SIGCONT"),
    async stop() {
      client.disconnect();
      await server.stop();
    },
  };
}
