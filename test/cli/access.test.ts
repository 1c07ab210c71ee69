import { once } from "node:events";
import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { expect, test } from "vitest";
import { ROOT, SIGNALBOX } from "../../hack/project.ts";
import { folderWith } from "../support/folder.ts";
import { environment, run } from "./command.ts";

const AWKWARD = 'it\'s $(echo a) `echo b` "$HOME" \\ *';

test("env gives a shell the key as it is", async () => {
  const env = environment({ SIGNALBOX_API_KEY: AWKWARD });
  const { stdout } = await run(["env", "--url", "http://gateway.test/llm/v1/"], { env });
  const print =
    'printf "%s|" "$OPENAI_API_KEY" "$OPENAI_BASE_URL" "$ANTHROPIC_BASE_URL" "$ANTHROPIC_AUTH_TOKEN"';
  const shell = await execa("sh", ["-c", `${stdout}\n${print}`], { env: { ANTHROPIC_AUTH_TOKEN: "canary" } });
  expect(shell.stdout).toBe(`${AWKWARD}|http://gateway.test/llm/v1|http://gateway.test/llm||`);
});

test("wrap passes on arguments, input and the way its program ended", async () => {
  const script = 'cat; echo " $OPENAI_BASE_URL $0 $1"; exit 7';
  const [exited, killed, absent] = await Promise.all([
    run(["wrap", "--", "sh", "-c", script, "--version", AWKWARD], { input: "in" }),
    run(["wrap", "--", "sh", "-c", "kill -TERM $$"]),
    run(["wrap", "--", join(folderWith(), "absent")]),
  ]);
  expect(exited).toMatchObject({ exitCode: 7, stdout: `in http://127.0.0.1:8080/v1 --version ${AWKWARD}` });
  expect(killed.signal).toBe("SIGTERM");
  expect(absent).toMatchObject({ exitCode: 127, stderr: expect.stringContaining("was not found") });
});

test.each(["SIGTERM", "SIGINT"])("wrap passes on %s", async (signal) => {
  const script = `process.on("${signal}", () => process.exit(9)); console.log("up"); setTimeout(() => {}, 50000)`;
  const wrapper = run(["wrap", "--", process.execPath, "-e", script]);
  await once(wrapper.stdout, "data");
  wrapper.kill(signal);
  expect((await wrapper).exitCode).toBe(9);
});

test("snippet holds the key only when asked to", async () => {
  const args = ["snippet", "python", "-f", "examples/quickstart", "--model", "smart"];
  const [plain, shown] = await Promise.all([run(args), run([...args, "--show-key"])]);
  expect(plain.stdout).toMatch(/8080\/v1.*SIGNALBOX_API_KEY.*model="smart"/s);
  expect(plain.stdout + plain.stderr).not.toContain("sbx_");
  expect(shown.stdout).toContain('api_key="sbx_');
});

test("as kubectl's plugin it goes by that name, and docs/cli.md lists every command", async () => {
  const plugin = join(folderWith(), "kubectl-signalbox");
  symlinkSync(SIGNALBOX.at(-1), plugin);
  const [node, ...flags] = SIGNALBOX.slice(0, -1);
  const { stdout } = await execa(node, [...flags, plugin, "--help"], {
    env: environment(),
    extendEnv: false,
  });
  expect(stdout).toContain("Usage: kubectl signalbox ");
  const commands = stdout.split("Commands:")[1].match(/(?<=^ {2})[a-z]+/gm);
  const [table] = readFileSync(join(ROOT, "docs/cli.md"), "utf8").split("\n## ");
  expect(commands.filter((command) => !table.includes(`\`${command}`))).toEqual(["help"]);
});
