import type { FastifyInstance } from "fastify";

/** Adds the routes outside `/admin/v1`, for `serve` and the admin component alike. They need no token. */
export async function mountConsole(app: FastifyInstance): Promise<void> {
  app.get("/", (_request, reply) => reply.redirect("admin/v1/openapi.json"));
}
