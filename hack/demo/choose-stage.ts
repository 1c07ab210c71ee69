import { Unavailable } from "../tools.ts";
import { clusterStage } from "./cluster-stage.ts";
import { serveStage } from "./serve-stage.ts";
import { kindSite } from "./sites/kind.ts";
import { localSite } from "./sites/local.ts";
import { oneNodeSite } from "./sites/one-node.ts";
import type { Backstage, Stage } from "./stage.ts";

const SITES = { kind: kindSite, local: localSite, "one-node": oneNodeSite };
export type Cluster = keyof typeof SITES | "none";
export const CLUSTERS = [...Object.keys(SITES), "none"];

/** Takes the cluster that was asked for, or else the best that this machine allows. */
export async function chooseStage(asked: Cluster | undefined, backstage: Backstage): Promise<Stage> {
  async function open(cluster: Cluster): Promise<Stage> {
    if (cluster === "none") return serveStage(backstage);
    return clusterStage(await SITES[cluster](backstage), backstage.narrator);
  }

  if (asked) return open(asked);
  for (const cluster of ["kind", "local"] as const) {
    try {
      return await open(cluster);
    } catch (error) {
      if (!(error instanceof Unavailable)) throw error;
      backstage.narrator.note(`CLUSTER=${cluster} cannot run here. ${error.message}`);
      await backstage.teardown.run();
    }
  }
  return open("none");
}
