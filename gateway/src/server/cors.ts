import type { IncomingMessage, ServerResponse } from "node:http";

/** Lets pages of the listed origins read answers. True: it was a preflight, and has been answered. */
export function applyCors(
  request: IncomingMessage,
  response: ServerResponse,
  origins: readonly string[],
): boolean {
  const { origin, "access-control-request-headers": wanted = "" } = request.headers;
  response.setHeader("vary", "origin");
  if (origin === undefined || !(origins.includes(origin) || origins.includes("*"))) return false;
  response.setHeader("access-control-allow-origin", origin);
  response.setHeader("access-control-expose-headers", "*");
  if (request.method !== "OPTIONS") return false;
  response.writeHead(204, {
    "access-control-allow-methods": "GET, POST, DELETE",
    "access-control-allow-headers": wanted,
    "access-control-max-age": "600",
  });
  response.end();
  return true;
}
