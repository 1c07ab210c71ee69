import { join } from "node:path";
import { expect, test } from "vitest";
import { folderWith } from "../support/folder.ts";
import { GATEWAY_KEY, testKey } from "../support/gateway.ts";
import { asYaml, environment, routeTo, run, secretYaml, start, startEcho } from "./command.ts";

const RESTLESS = "a\u001b[2J\u009b\u202e\nb";

test("status, usage and requests read serve's admin API, and a request's text stays text", async () => {
  const folder = folderWith({
    "routing.yaml": asYaml([...routeTo((await startEcho()).url, "one"), testKey()]),
    "provider.yaml": secretYaml("provider", { apiKey: "canary" }),
    "gateway.yaml": secretYaml("gateway", { key: GATEWAY_KEY }),
  });
  const env = environment({ SIGNALBOX_ADMIN_TOKEN: "admin-token" });
  const gateway = await start(["serve", "-f", folder], env);
  const id = (await gateway.chat()).headers.get("x-request-id");
  await gateway.chat({ model: RESTLESS });
  const ask = (...args) => run([...args, "--url", gateway.adminUrl], { env });

  const [status, usage, errors, newest, one, refused] = await Promise.all([
    ask("status"),
    ask("usage", "--group-by", "key", "--since", "1h"),
    ask("requests", "--errors"),
    ask("requests", "--limit", "1", "-o", "json"),
    ask("requests", id),
    run(["usage", "--url", gateway.adminUrl], { env: environment({ SIGNALBOX_ADMIN_TOKEN: "wrong" }) }),
  ]);
  // After the others, since the data port records it as a request.
  const misdirected = await run(["usage", "--url", gateway.url], { env });
  expect(status).toMatchObject({
    exitCode: 0,
    stdout: expect.stringMatching(/default\/upstream +yes +healthy/),
  });
  expect(usage.stdout).toMatch(/^KEY +NAMESPACE +REQUESTS +ERRORS .*\napp +default +2 +1 /);
  expect(errors.stdout.split("\n")).toEqual([
    expect.anything(),
    expect.stringContaining("404 model_not_found"),
  ]);
  expect(JSON.parse(newest.stdout)).toMatchObject({ more: true, data: [{ requestedModel: RESTLESS }] });
  expect(errors.stdout + newest.stdout).not.toMatch(/[^ -~\n]/);
  expect(one.stdout).toMatch(/\n1 +upstream\/one .* success/);
  expect(refused).toMatchObject({ exitCode: 1, stderr: expect.stringContaining("SIGNALBOX_ADMIN_TOKEN") });
  expect(misdirected).toMatchObject({ exitCode: 1, stderr: expect.stringContaining("is not the admin API") });
});

test("says what to do with no cluster, a client certificate or a broken kubeconfig", async () => {
  const user = { "client-certificate-data": btoa("certificate"), "client-key-data": btoa("key") };
  const folder = folderWith({
    certificate: JSON.stringify({
      clusters: [{ name: "c", cluster: { server: (await startEcho()).url.replace("http", "https") } }],
      users: [{ name: "u", user }],
      contexts: [{ name: "x", context: { cluster: "c", user: "u" } }],
      "current-context": "x",
    }),
    broken: "users:\n- user: {token: canary\n  name: [",
  });
  const [none, certificate, broken] = await Promise.all([
    run(["status"]),
    run(["usage", "--kubeconfig", join(folder, "certificate")]),
    run(["usage", "--kubeconfig", join(folder, "broken")]),
  ]);
  expect([none, certificate, broken].map(({ exitCode }) => exitCode)).toEqual([1, 1, 1]);
  expect(none.stderr).toMatch(/No cluster is configured.*--url/);
  expect(certificate.stderr).toMatch(/client certificate.*--service-account/s);
  expect(broken.stderr).toContain("cannot be read");
  expect(broken.stderr).not.toContain("canary");
});
