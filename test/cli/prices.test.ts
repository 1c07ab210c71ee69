import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { says } from "../support/chat.ts";
import { folderWith } from "../support/folder.ts";
import { provider, routingConfig } from "../support/gateway.ts";
import { sumOf } from "../support/samples.ts";
import { sendJson, startUpstream } from "../support/upstream.ts";
import { asYaml, environment, run, start } from "./command.ts";

const WAIT = { timeout: 30_000 };
const listAt = (usd) => [
  { id: "openai", models: [{ id: "gpt-4o", prices: { input_mtok: usd, output_mtok: usd } }] },
];

async function manifests(spec = {}) {
  const { url } = await startUpstream(says("ok"));
  const models = [{ name: "chat", targets: [{ provider: "p", model: "gpt-4o" }] }];
  const resources = [
    provider("p", { type: "openai", baseUrl: url, ...spec }),
    routingConfig("default", { anonymous: true, models }),
  ];
  return folderWith({ "all.yaml": asYaml(resources) });
}

/** The answer has 17 tokens. */
async function rateOf({ url }) {
  const body = JSON.stringify({ model: "chat", messages: [{ role: "user", content: "hi" }] });
  const { headers } = await fetch(`${url}/v1/chat/completions`, { method: "POST", body });
  return Math.round((Number(headers.get("x-signalbox-cost-usd")) * 1e6) / 17);
}

const failing = async ({ adminUrl }) =>
  sumOf(await (await fetch(`${adminUrl}/metrics`)).text(), "signalbox_price_refresh_failing");

test("serve follows a price file, keeps the last prices when it breaks, even over a restart, and says so", async () => {
  const file = join(folderWith({ "data.json": JSON.stringify(listAt(3)) }), "data.json");
  const env = environment({ SIGNALBOX_ADMIN_TOKEN: "a token that is long enough for the admin" });
  const args = ["serve", "-f", await manifests(), "--prices-file", file];
  const first = await start(args, env);
  expect([await rateOf(first), await failing(first)]).toEqual([3, 0]);
  writeFileSync(file, JSON.stringify(listAt(4)));
  await expect.poll(() => rateOf(first), WAIT).toBe(4);

  writeFileSync(file, JSON.stringify(listAt(4000)));
  await expect.poll(() => failing(first), WAIT).toBe(1);
  await first.stop();
  const second = await start(args, env);
  expect([await rateOf(second), await failing(second)]).toEqual([4, 1]);
  expect(second.output()).toContain("The last good prices hold");
  const { stderr } = await run(["status", "--url", second.adminUrl], { env });
  expect(stderr).toContain(
    'Prices are not refreshed. The price list is implausible: "gpt-4o" would go from $4',
  );
});

test("serve fetches a URL again and again", async () => {
  const served = { usd: 3 };
  const { url } = await startUpstream((_, response) => sendJson(response, listAt(served.usd)));
  const gateway = await start([
    "serve",
    "-f",
    await manifests(),
    "--prices-url",
    url,
    "--prices-interval=1s",
  ]);
  await expect.poll(() => rateOf(gateway), WAIT).toBe(3);
  served.usd = 5;
  await expect.poll(() => rateOf(gateway), WAIT).toBe(5);
});

test("explain and plan show a contract's price, and the one to come", async () => {
  const prices = [
    { models: ["gpt-4o"], input: 2, output: 8 },
    { models: ["gpt-4o"], from: "2999-01-01T00:00:00Z", input: 1, output: 4 },
  ];
  const [before, after] = [await manifests(), await manifests({ prices, discountPercent: 5 })];
  const { stdout } = await run(["explain", "-f", after, "--config=default", "--model=chat"]);
  expect(stdout).toMatch(/price +\$2 in, \$8 out.*next price +\$1 in, \$4 out.*2999-01-01.*discount +5%/s);
  const { changes } = JSON.parse(
    (await run(["plan", "-f", after, "--against", before, "-o", "json"])).stdout,
  );
  expect(changes.filter(({ section }) => section === "prices")).toMatchObject([
    { item: "gpt-4o", before: { input: 2.5 }, after: { input: 2, cacheRead: 1, discountPercent: 5 } },
    { item: "gpt-4o from 2999-01-01T00:00:00.000Z", change: "added" },
  ]);
});
