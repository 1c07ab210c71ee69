import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { dockerAnswers } from "../docker.ts";
import { startDaemon } from "../processes/daemon.ts";
import { scratchFolder } from "../processes/scratch.ts";
import { startParts, type Teardown } from "../processes/teardown.ts";
import { answersOk, until } from "../processes/until.ts";
import { findTool } from "../tools.ts";

const IMAGES = {
  etcd: "rancher/mirrored-coreos-etcd:v3.5.16",
  prometheus: "prom/prometheus:v3.5.0",
};

interface Server {
  program: keyof typeof IMAGES;
  /** Given a folder that the server may write to, and that holds its `files`. */
  args(folder: string): string[];
  files?: Record<string, string>;
  readyUrl: string;
}

/** The containers share the host's network, to reach what listens on loopback, and that takes Linux. */
export const serversRunInContainers = async (): Promise<boolean> =>
  process.platform === "linux" && (await dockerAnswers());

/** Starts a server with testcontainers where a Docker engine answers, else as a local program. */
export function startServer(server: Server): Promise<{ stop(): Promise<void> }> {
  return startParts(async (teardown) => {
    const start = (await serversRunInContainers()) ? startContainer : startProgram;
    await start(server, teardown);
    return {};
  });
}

async function startProgram({ program, args, files = {}, readyUrl }: Server, teardown: Teardown) {
  const folder = scratchFolder(program);
  teardown.add(folder.remove);
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder.path, name), content);
  const daemon = startDaemon([await findTool(program), ...args(folder.path)]);
  teardown.add(daemon.stop);
  await daemon.until(program, () => answersOk(readyUrl));
}

async function startContainer({ program, args, files = {}, readyUrl }: Server, teardown: Teardown) {
  const { GenericContainer } = await import("testcontainers");
  const container = await new GenericContainer(IMAGES[program])
    .withNetworkMode("host")
    .withCopyContentToContainer(
      Object.entries(files).map(([name, content]) => ({ content, target: `/tmp/${name}` })),
    )
    .withEntrypoint([program])
    .withCommand(args("/tmp"))
    .start();
  teardown.add(() => container.stop());
  await until(program, () => answersOk(readyUrl));
}
