import { once } from "node:events";
import { createServer, type Server } from "node:http";
import type { Context } from "./context.ts";

/** Each gives what is wrong, or undefined. */
interface Checks {
  health(): string | undefined;
  readiness(): string | undefined;
}

export async function startAdminServer({ options, metrics }: Context, checks: Checks): Promise<Server> {
  const probes = new Map([
    ["/healthz", checks.health],
    ["/readyz", () => checks.health() ?? checks.readiness()],
  ]);
  const server = createServer(async ({ url = "" }, response) => {
    const [path = ""] = url.split("?");
    const answer = (status: number, text: string, type = "text/plain"): void =>
      void response.writeHead(status, { "content-type": type }).end(text);

    if (path === "/metrics") return answer(200, await metrics.scrape(), metrics.contentType);
    const probe = probes.get(path);
    if (!probe) return answer(404, "This port serves /metrics, /healthz and /readyz.\n");
    const fault = probe();
    answer(fault ? 503 : 200, `${fault ?? "ok"}\n`);
  });
  await once(server.listen(options.adminPort, options.host), "listening");
  return server;
}
