import { hash, timingSafeEqual } from "node:crypto";
import { type FastifyInstance, fastify } from "fastify";
import { bearerToken } from "../auth/authenticate.ts";
import type { Revision } from "../config/revision.ts";
import type { Runtime } from "../runtime.ts";

export interface AdminServerOptions {
  /** A bearer token for which `/status` tells everything. */
  adminToken?: string;
  /** Why the latest configuration was refused, if it was. */
  configProblem(): string | undefined;
}

export function createAdminServer(
  runtime: Runtime,
  { adminToken, configProblem }: AdminServerOptions,
): FastifyInstance {
  const { metrics, health } = runtime;
  const app = fastify({ forceCloseConnections: true });

  app.get("/healthz", () => "ok\n");
  app.get("/readyz", (_request, reply) => {
    if (runtime.isDraining) return reply.code(503).send("draining\n");
    return runtime.revision ? "ok\n" : reply.code(503).send("no configuration yet\n");
  });
  app.get("/metrics", async (_request, reply) =>
    reply.type(metrics.registry.contentType).send(await metrics.registry.metrics()),
  );

  app.get("/status", (request, reply) => {
    const { revision } = runtime;
    const token = bearerToken(request.headers.authorization);
    if (!token) return { revision: revision?.id ?? null };

    const isAdmin = adminToken !== undefined && timingSafeEqual(digest(token), digest(adminToken));
    const visible = isAdmin ? undefined : revision && providersOfKey(revision, token, runtime.clock.now());
    if (!isAdmin && !visible) {
      return reply.code(401).send({
        error: { code: "invalid_api_key", message: "Send a working gateway key or the admin token." },
      });
    }
    return {
      revision: revision?.id ?? null,
      ...(isAdmin && { configProblem: configProblem(), requestsInFlight: runtime.exchanges.size }),
      breakers: health
        .breakers()
        .filter(({ provider }) => visible?.has(provider.id) ?? true)
        .map(({ provider, ...breaker }) => ({ provider: provider.id, ...breaker })),
    };
  });
  return app;
}

const digest = (text: string): Buffer => hash("sha256", text, "buffer");

/** A gateway key shows the providers of its own config. */
function providersOfKey(revision: Revision, value: string, nowMs: number): Set<string> | undefined {
  const key = revision.keyByHash(hash("sha256", value));
  if (!key || key.disabled || nowMs >= (key.expiresAtMs ?? Number.POSITIVE_INFINITY)) return undefined;
  const { providers = [], models = [] } = revision.routers.get(key.config ?? "")?.config ?? {};
  return new Set([...providers, ...models.flatMap(({ targets }) => targets)].map(({ provider }) => provider));
}
