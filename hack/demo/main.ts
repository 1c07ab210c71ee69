import { Teardown } from "../processes/teardown.ts";
import { CLUSTERS, type Cluster, chooseStage } from "./choose-stage.ts";
import { narratorOf } from "./narrator.ts";
import { stayUp } from "./stay.ts";
import { openaiUpstream, runSteps } from "./steps.ts";

function setting(name: string, choices: string[]): string | undefined {
  const value = process.env[name] || undefined;
  if (value === undefined || choices.includes(value)) return value;
  throw new Error(`${name} is "${value}". Leave it out, or set one of ${choices.join(", ")}.`);
}

const backstage = { narrator: narratorOf(console.log), teardown: new Teardown() };
try {
  const cluster = setting("CLUSTER", CLUSTERS) as Cluster | undefined;
  const real = setting("PROVIDER", ["fake", "openai"]) === "openai" ? openaiUpstream(process.env) : undefined;
  const stays = setting("STAY", ["0", "1"]) === "1";
  const stage = await chooseStage(cluster, backstage);
  const app = await runSteps(stage, real, backstage);
  if (stays) await stayUp(stage, app, real !== undefined, backstage);
  backstage.narrator.heading("All five steps passed. Cleaning up.");
} catch (error) {
  console.error(`\nThe demo failed. ${error instanceof Error ? error.message : error}`);
  process.exitCode = 1;
}
await backstage.teardown.run();
// A failed step may have left the app running.
process.exit();
