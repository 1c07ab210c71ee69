import { dump } from "js-yaml";
import { expect, test } from "vitest";
import { readManifests } from "../../operator/src/manifests/read.ts";
import { listOf, routes } from "../checks/compiled.ts";
import { folderWith } from "../support/folder.ts";
import { GATEWAY_KEY, provider, routingConfig, testKey } from "../support/gateway.ts";
import { startUpstream } from "../support/upstream.ts";
import { asYaml, echoOf, run, secretYaml, start } from "./command.ts";

const ANSWER = { choices: [{ index: 0, message: { content: "Hi" }, finish_reason: "stop" }] };
const startServer = () =>
  startUpstream(routes({ "/api/v1/models": listOf("qwen"), "/api/v1/chat/completions": ANSWER }));

test("check prints the steps, and the value that allows a refused address", async () => {
  const { url } = await startServer();
  const folder = folderWith({ "p.yaml": asYaml([provider("team/p", { type: "vllm", baseUrl: url })]) });
  const { host } = new URL(url);
  const [refused, allowed] = await Promise.all([
    run(["check", "-f", folder, "-o", "json"]),
    run(["check", "-f", folder, "p", "--egress-allow", host]),
  ]);
  expect([refused.exitCode, allowed.exitCode]).toEqual([1, 0]);
  expect(JSON.parse(refused.stdout).providers[0].steps[0].message).toContain(`Add "${host}"`);
  expect(allowed.stdout).toMatch(
    /team\/p is reachable\n +url +passed.*is at \S+\/api\/v1\n +1 model: qwen$/s,
  );
});

test("serve discovers models and the API's path, and leaves alone the providers whose models it knows", async () => {
  const [unknown, known] = await Promise.all([startServer(), startServer()]);
  const resources = [
    provider("unknown", { type: "vllm", baseUrl: unknown.url }),
    provider("declared", { type: "vllm", baseUrl: known.url, models: [{ name: "a" }] }),
    provider("catalogued", { type: "openai", baseUrl: known.url }),
    routingConfig("main", { providers: [{ name: "unknown" }] }),
    testKey(),
  ];
  const folder = folderWith({
    "a.yaml": asYaml(resources),
    "b.yaml": secretYaml("gateway", { key: GATEWAY_KEY }),
  });
  const gateway = await start(["serve", "-f", folder]);
  await gateway.until("the model", async () => (await echoOf(gateway.chat({ model: "qwen" }))) === "Hi");
  expect(known.requests).toEqual([]);
});

test("a manifest's Service counts only with a selector", async () => {
  const service = (name, spec) => dump({ apiVersion: "v1", kind: "Service", metadata: { name }, spec });
  const selector = { app: "a" };
  const services = [
    service("own", { selector }),
    service("bare", {}),
    service("cname", { type: "ExternalName", selector }),
  ];
  const manifests = await readManifests([folderWith({ "s.yaml": services.join("---\n") })], "team");
  expect(manifests.services).toMatchObject([
    { namespace: "team", addresses: expect.arrayContaining(["own.team.svc"]) },
  ]);
});
