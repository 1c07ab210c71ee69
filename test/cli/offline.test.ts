import { describe, expect, test } from "vitest";
import { folderWith } from "../support/folder.ts";
import { GATEWAY_KEY, provider, routingConfig, testKey } from "../support/gateway.ts";
import { asYaml, routeTo, run, secretYaml } from "./command.ts";

const NEVER_CALLED = "http://provider.test";

describe("validate", () => {
  test("passes manifests whose Secrets are kept elsewhere, unless it is strict", async () => {
    const input = asYaml(routeTo(NEVER_CALLED, "one"));
    expect(await run(["validate", "-f", "-"], { input })).toMatchObject({
      exitCode: 0,
      stdout: "Valid: 2 resources, 0 errors, 1 warning.",
      stderr: expect.stringMatching(
        /^<stdin>:10: warning: Provider default\/upstream: .*Secret default\/provider/,
      ),
    });
    expect((await run(["validate", "-f", "-", "--strict"], { input })).exitCode).toBe(1);
  });

  test("places what the compiler finds in its file", async () => {
    const folder = folderWith({ "a.yaml": asYaml([routingConfig("team/main", { anonymous: true })]) });
    const { exitCode, stdout } = await run(["validate", "-f", folder, "-o", "json"]);
    expect(exitCode).toBe(1);
    expect(JSON.parse(stdout)).toMatchObject({
      valid: false,
      diagnostics: [
        { file: `${folder}/a.yaml`, line: 7, field: "spec.anonymous", reason: "NamespaceNotTrusted" },
      ],
    });
    expect((await run(["validate", "-f", folder, "--trusted-namespace", "team"])).exitCode).toBe(0);
  });

  test("does not pass a folder with nothing to check", async () => {
    expect(await run(["validate", "-f", folderWith()])).toMatchObject({
      exitCode: 1,
      stderr: expect.stringContaining("NoResources"),
    });
  });
});

describe("explain", () => {
  const folder = () =>
    folderWith({
      "secret.yaml": secretYaml("gateway", { key: GATEWAY_KEY }),
      "all.yaml": asYaml([
        provider("a", { type: "vllm", baseUrl: NEVER_CALLED, timeouts: { connect: "1500ms" } }),
        provider("b", { type: "vllm", baseUrl: NEVER_CALLED, disabled: true }),
        routingConfig("base", {
          retry: { attempts: 3 },
          models: [{ name: "chat", targets: ["a", "b"].map((name) => ({ provider: name, model: "small" })) }],
        }),
        routingConfig("main", { extends: "base" }),
        testKey({ aliases: { fast: "chat" }, deniedModels: ["large"] }),
      ]),
    });

  test("prints the chain, each setting's origin, and what is left out", async () => {
    const { exitCode, stdout } = await run(["explain", "-f", folder(), "--key", "app", "--model", "fast"]);
    expect(exitCode).toBe(0);
    expect(stdout).toContain("default/main, which extends default/base");
    expect(stdout).toContain("fast -> chat (declared in default/base)");
    expect(stdout).toContain("1. a/small (priority 0, weight 1)");
    expect(stdout).toMatch(/retry.attempts +3 +\(from RoutingConfig default\/base\)/);
    expect(stdout).toMatch(/timeouts.connect +1500ms +\(from Provider default\/a\)/);
    expect(stdout).toMatch(/Left out\n +b\/small .*disabled/);
  });

  test("takes a config in place of a key, and prints JSON", async () => {
    const { stdout } = await run(["explain", "-f", folder(), "--config", "base", "-o", "json"]);
    expect(JSON.parse(stdout)).toMatchObject({
      configs: ["default/base"],
      targets: [{ provider: "a", model: "small" }],
    });
  });

  test("knows a key by its value too, and fails where the gateway would refuse", async () => {
    const { exitCode, stdout } = await run([
      "explain",
      "-f",
      folder(),
      "--key",
      GATEWAY_KEY,
      "--model",
      "absent",
    ]);
    expect(exitCode).toBe(1);
    expect(stdout).toContain("Refused with 404 model_not_found");
    expect(stdout).not.toContain(GATEWAY_KEY);
  });

  test("names the keys that there are", async () => {
    expect((await run(["explain", "-f", folder(), "--key", "apq"])).stderr).toContain("Did you mean `app`?");
  });
});
