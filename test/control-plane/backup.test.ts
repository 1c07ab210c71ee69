import { hash } from "node:crypto";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { scratchFolder } from "../../hack/processes/scratch.ts";
import { until } from "../../hack/processes/until.ts";
import { rotationPatch } from "../../operator/src/compile/identity/rotation.ts";
import { adminClient } from "../admin/support.ts";
import { run } from "../cli/command.ts";
import { eventually, PROVIDER_KEYS, startCluster } from "./support/cluster.ts";
import { startPortForwarding } from "./support/port-forwarding.ts";
import { install } from "./support/release.ts";
import { createTenant, gatewayKey, routingConfig, secret } from "./support/tenant.ts";

const cluster = await startCluster();
await cluster.started(startPortForwarding(cluster));
const folder = scratchFolder("backup");
afterAll(folder.remove);
const FILE = join(folder.path, "signalbox.backup");
const OWN_KEY = "a-key-that-the-team-brought";
const HASHED_KEY = "a-key-that-is-kept-as-its-hash";

async function installRelease() {
  const release = await install(cluster, {
    admin: { enabled: true },
    gateway: { replicas: 1, drainDelaySeconds: 0 },
    operator: { replicas: 1 },
    egress: { allow: ["127.0.0.1"] },
  });
  await until("the admin component", () => release.serving("admin").length === 1);
  return release;
}

let release = await installRelease();
await cluster.kubectl(["-n", "default", "create", "serviceaccount", "root"]);
await cluster.kubectl([
  "create",
  "clusterrolebinding",
  "root",
  "--clusterrole=cluster-admin",
  "--serviceaccount=default:root",
]);
const token = (await cluster.kubectl(["-n", "default", "create", "token", "root"])).trim();
const admin = (route, body?) =>
  adminClient(`http://${release.serving("admin")[0].status.podIP}:8080`, token)(route, body);

async function signalbox(...args) {
  const result = await run([...args, "--kubeconfig", cluster.kubeconfig]);
  expect(result.exitCode, result.stderr).toBe(0);
  return result;
}

const shop = await createTenant(cluster, "shop");
await cluster.kubectl(["label", "namespace", "shop", "team=retail"]);
const config = routingConfig();
config.spec.models[0].prompt = { configMapRef: { name: "prompts", key: "chat" } };
const APP = gatewayKey("app", {
  limits: [{ usd: 50, per: "total" }],
  credits: { pools: [{ name: "paid", usd: 20 }] },
});
await shop.apply(
  secret("fake", PROVIDER_KEYS[0]),
  secret("own", OWN_KEY),
  { apiVersion: "v1", kind: "ConfigMap", metadata: { name: "prompts" }, data: { chat: "Be brief." } },
  shop.provider(),
  config,
  APP,
  gatewayKey("spent", { credits: { pools: [{ name: "trial", usd: 0.000001 }] } }),
  gatewayKey("expired", { lifetime: "1s", secretRef: { name: "own", key: "apiKey" } }),
  gatewayKey("hashed", { sha256: hash("sha256", HASHED_KEY) }),
  gatewayKey("leaked"),
);
const NAMES = ["app", "spent", "expired", "hashed", "leaked"];
const allReady = () => shop.ready("routingconfig/production", ...NAMES.map((name) => `gatewaykey/${name}`));
await allReady();

const currentKey = async (name) => (await shop.envOf(name)).SIGNALBOX_API_KEY;
const keys = {
  app: await currentKey("app"),
  spent: await currentKey("spent"),
  leaked: await currentKey("leaked"),
};
const outcomeOf = async (key) => (await release.chat(key)).code ?? "ok";
const patch = (name, changes) =>
  shop.kubectl("patch", "gatewaykey", name, "--type=merge", "-p", JSON.stringify(changes));
const trail = async () => (await admin("/audit?limit=500")).data.reverse();
const rootKey = async () => (await release.get("secret", "signalbox-root-key")).data.rootKey;

const books = async () => ({
  balances: (await admin("/namespaces/shop/gatewaykeys/app/balances")).data,
  requests: (await admin("/requests?namespace=shop&key=app")).data,
  usage: (await admin("/usage?namespace=shop&key=app&groupBy=model&bucket=day")).data,
});

/** Makes a call with the key `app`, and gives its books once they have the call. */
async function spend() {
  const before = await books();
  await eventually(() => outcomeOf(keys.app)).toBe("ok");
  await until("the charge", async () => {
    const { balances, requests } = await books();
    const costUsd = requests.reduce((sum, request) => sum + request.costUsd, 0);
    return (
      balances[0].used > before.balances[0].used &&
      balances.every(({ used, reserved }) => Math.abs(used - costUsd) < 1e-9 && !reserved)
    );
  });
  return books();
}

/** The namespaces take the claims and every Secret with them. */
async function deleteEverything() {
  await release.helm(["uninstall", "signalbox"]);
  await cluster.kubectl(["delete", "namespace", "shop", release.namespace]);
  release = await installRelease();
}

let saved: Awaited<ReturnType<typeof books>>;

test("only a cluster-wide admin may back up", async () => {
  await release.kubectl("create", "serviceaccount", "local");
  await release.kubectl(
    "create",
    "rolebinding",
    "local",
    "--clusterrole=admin",
    `--serviceaccount=${release.namespace}:local`,
  );
  const { stderr } = await run([
    "backup",
    FILE,
    "--kubeconfig",
    cluster.kubeconfig,
    "--service-account",
    `${release.namespace}/local`,
  ]);
  expect(stderr).toContain(
    "Only a cluster-wide admin may back up or restore. You may not get providers in every namespace.",
  );
  expect(existsSync(FILE)).toBe(false);
});

test("after everything is deleted, a restore gives the same keys the same balances and history", async () => {
  expect((await admin("POST /namespaces/shop/gatewaykeys/app/top-up", { usd: 5 })).status).toBe(200);
  await eventually(() => outcomeOf(keys.spent)).toBe("insufficient_quota");
  saved = await spend();
  const before = {
    rootKey: await rootKey(),
    expiresAt: (await shop.get("gatewaykey", "expired")).status.expiresAt,
  };
  await signalbox("backup", FILE, "--service-account", "default/root");
  const savedTrail = await trail();
  expect(savedTrail.at(-1)).toMatchObject({ action: "backup", user: "system:serviceaccount:default:root" });

  await deleteEverything();
  expect(await outcomeOf(keys.app)).toBe("invalid_api_key");
  await signalbox("restore", FILE);
  await allReady();

  expect(await books()).toEqual(saved);
  expect((await trail()).slice(0, savedTrail.length + 1)).toMatchObject([
    ...savedTrail,
    { action: "restore" },
  ]);
  expect((await admin(`/audit/verify?head=${savedTrail.at(-1).hash}`)).json.valid).toBe(true);
  expect(await Promise.all([keys.spent, OWN_KEY, HASHED_KEY].map(outcomeOf))).toEqual([
    "insufficient_quota",
    "api_key_expired",
    "ok",
  ]);
  await eventually(async () => ({
    rootKey: await rootKey(),
    expiresAt: (await shop.get("gatewaykey", "expired")).status.expiresAt,
  })).toEqual(before);
  expect((await cluster.get(["namespace", "shop"])).metadata.labels.team).toBe("retail");
}, 240_000);

test("a restore into a running install keeps its later spend, and revives no key that was revoked since", async () => {
  const later = await spend();
  await patch("leaked", rotationPatch(new Date(), "0s"));
  await patch("hashed", { spec: { disabled: true } });
  await allReady();
  const { stderr } = await signalbox("restore", FILE);
  expect(stderr).toContain("GatewayKey shop/leaked no longer has the backup's value");
  expect(await books()).toEqual(later);
  expect(await Promise.all([keys.leaked, HASHED_KEY].map(outcomeOf))).toEqual([
    "api_key_expired",
    "api_key_disabled",
  ]);

  await shop.kubectl("delete", "gatewaykey", "leaked", "hashed", "app");
  await eventually(async () =>
    (await trail()).filter(({ action }) => action === "delete").at(-1),
  ).toMatchObject({ name: "app" });
  expect((await signalbox("restore", FILE)).stderr).toContain(
    "shop/app was deleted after the backup, and is back",
  );
  await allReady();
  expect(await books()).toEqual(later);
  expect(await Promise.all([keys.leaked, HASHED_KEY, keys.app].map(outcomeOf))).toEqual([
    "invalid_api_key",
    "api_key_disabled",
    "ok",
  ]);
  expect((await admin("/audit/verify")).json.valid).toBe(true);
});

test("where Git has applied a key before the restore, it gets back its value, top-ups and spend", async () => {
  await deleteEverything();
  await cluster.kubectl(["create", "namespace", "shop"]);
  await shop.apply(secret("fake", PROVIDER_KEYS[0]), shop.provider(), routingConfig(), APP);
  await shop.ready("gatewaykey/app");
  const original = keys.app;
  keys.app = await currentKey("app");
  const interim = await spend();

  await signalbox("restore", FILE);
  const { balances, requests } = await books();
  expect(requests).toEqual([...interim.requests, ...saved.requests]);
  expect(balances).toMatchObject(
    saved.balances.map(({ limit, used }, index) => ({
      limit,
      used: expect.closeTo(used + interim.balances[index].used, 9),
    })),
  );
  await eventually(() => Promise.all([original, keys.app].map(outcomeOf))).toEqual(["ok", "ok"]);
  expect([await currentKey("app"), (await admin("/audit/verify")).json.valid]).toEqual([original, true]);
}, 240_000);

test("no restore brings back a root key that was rotated away, even after its Secret was deleted", async () => {
  await signalbox("root-key", "rotate");
  const rotated = await rootKey();
  await release.kubectl("delete", "secret", "signalbox-root-key");
  await eventually(rootKey).toBe(rotated);
  expect((await signalbox("restore", FILE)).stderr).toContain("keeps its present key");
  expect(await rootKey()).toBe(rotated);
});

test("free-counters reaches the store through a pod, and takes a deleted key's counters alone", async () => {
  const free = async (...more) =>
    JSON.parse((await signalbox("free-counters", "shop", "-o", "json", ...more)).stdout).limits;
  const { balances } = await books();
  await shop.kubectl("delete", "gatewaykey", "spent");
  expect(await free()).toMatchObject([{ resource: "GatewayKey/shop/spent", limit: "credits" }]);
  expect(await free("--dry-run")).toEqual([]);
  expect((await books()).balances).toEqual(balances);
});
