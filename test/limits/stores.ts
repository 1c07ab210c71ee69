import { onTestFinished } from "vitest";
import { freePort } from "../../hack/processes/free-port.ts";
import { startValkey } from "../support/valkey.ts";
import { poll } from "./limited.ts";

export async function valkeyWith(options = {}) {
  const valkey = await startValkey(options);
  onTestFinished(() => valkey.stop());
  return valkey;
}

export async function startCluster(config = []) {
  const busPorts = [await freePort(), await freePort()];
  const [first, second] = await Promise.all(
    busPorts.map((port) =>
      valkeyWith({ config: ["cluster-enabled yes", `cluster-port ${port}`, ...config] }),
    ),
  );
  await first.client.call("CLUSTER", "ADDSLOTSRANGE", 0, 8191);
  await second.client.call("CLUSTER", "ADDSLOTSRANGE", 8192, 16383);
  await first.client.call("CLUSTER", "MEET", "127.0.0.1", second.port, busPorts[1]);
  for (const { client } of [first, second])
    await poll(() => client.cluster("INFO")).toContain("cluster_state:ok");
  return [first, second];
}

export async function startReplicated() {
  const primary = await valkeyWith({ config: ["repl-diskless-sync-delay 0"] });
  const replica = await valkeyWith({ config: [`replicaof 127.0.0.1 ${primary.port}`] });
  await poll(() => replica.client.info("replication")).toContain("master_link_status:up");
  const sentinel = await valkeyWith({
    isSentinel: true,
    config: [`sentinel monitor main 127.0.0.1 ${primary.port} 1`],
  });
  return { primary, replica, sentinel, url: `redis+sentinel://127.0.0.1:${sentinel.port}/main` };
}
