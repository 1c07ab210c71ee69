import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { ROOT } from "../project.ts";
import { type Endpoint, requestsOf } from "./requests.ts";
import type { Rig } from "./rig.ts";
import type { Workload } from "./workloads.ts";

const CONNECTIONS = 16;

/** Keeps an endpoint busy with wrk, and gives the number of answers. Any wrong or failed one is an error. */
export async function saturate(
  rig: Rig,
  endpoint: Endpoint,
  workload: Workload,
  seconds: number,
): Promise<number> {
  const file = join(rig.folder, "requests");
  writeFileSync(file, rawRequests(endpoint, workload));
  const { stdout } = await execa(rig.wrk, [
    "--threads=1",
    `--connections=${CONNECTIONS}`,
    `--duration=${seconds}s`,
    "--timeout=30s",
    `--script=${join(ROOT, "hack/bench/saturate.lua")}`,
    endpoint.origin,
    "--",
    file,
    ...workload.expected.flat().map(String),
  ]);

  const [, answered, failed, wrong, sample] = /^RESULT (\d+) (\d+) (\d+) (.*)/ms.exec(stdout) ?? [];
  if (answered === undefined) throw new Error(`wrk gave no result:\n${stdout}`);
  if (answered === "0") throw new Error(`No answer came in ${seconds} s.`);
  if (failed !== "0") throw new Error(`${failed} requests failed on their socket.`);
  if (wrong !== "0") throw new Error(`${wrong} of ${answered} answers were wrong, such as: ${sample}`);
  return Number(answered);
}

function rawRequests(endpoint: Endpoint, workload: Workload): string {
  const { host } = new URL(endpoint.origin);
  return requestsOf(workload, endpoint)
    .map(({ headers, body }) => {
      const fields = Object.entries({ host, ...headers, "content-length": body.length });
      const head = fields.map(([name, value]) => `${name}: ${value}\r\n`).join("");
      return `POST ${workload.path} HTTP/1.1\r\n${head}\r\n${body}\0`;
    })
    .join("");
}
