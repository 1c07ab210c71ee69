import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { asYaml, environment, routeTo, run, secretYaml, start, startEcho } from "../cli/command.ts";
import { folderWith } from "../support/folder.ts";
import { gatewayKey } from "../support/gateway.ts";

test("serve rotates a generated key when its trigger changes, and an ended overlap stays ended", async () => {
  const keyWith = (rotation, more) =>
    asYaml([gatewayKey("app", { routingConfig: "main", rotation, ...more })]);
  const folder = folderWith({
    "routing.yaml": asYaml(routeTo((await startEcho()).url, "one")),
    "secret.yaml": secretYaml("provider", { apiKey: "canary-1" }),
    "key.yaml": keyWith(),
  });
  const env = environment();
  const printKey = async () => (await run(["key", "show", "-f", folder], { env })).stdout;
  const gateway = await start(["serve", "-f", folder], env);
  const statusOf = async (key) => (await gateway.chat({}, key)).status;
  async function edit(...args) {
    const { revision } = await gateway.status();
    writeFileSync(join(folder, "key.yaml"), keyWith(...args));
    await gateway.until("the reload", async () => (await gateway.status()).revision !== revision);
  }

  const old = await printKey();
  await edit({ trigger: "1" });
  const fresh = await printKey();
  expect([fresh === old, await statusOf(old), await statusOf(fresh)]).toEqual([false, 200, 200]);
  await edit({ trigger: "1", overlap: "0s" });
  await edit({ trigger: "1" }, { labels: { edited: "again" } });
  expect([await statusOf(old), await statusOf(fresh)]).toEqual([401, 200]);

  const oneOff = { trigger: "2", overlap: "0s" };
  await edit({ trigger: "2", oneOff });
  const third = await printKey();
  expect([await statusOf(fresh), await statusOf(third)]).toEqual([401, 200]);
  await edit({ trigger: "3", oneOff });
  expect(await statusOf(third)).toBe(200);
});
