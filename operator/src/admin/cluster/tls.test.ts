import { fastify } from "fastify";
import { expect, test } from "vitest";
import { refuseCleartext } from "./tls.ts";

test.each([
  ["127.0.0.1", 200],
  ["::1", 200],
  ["::ffff:127.0.0.1", 200],
  ["10.1.2.3", 403],
  ["::ffff:10.1.2.3", 403],
  ["fd00::1", 403],
])("plain HTTP from %s gets %i, whatever its headers say", async (remoteAddress, status) => {
  const app = fastify();
  refuseCleartext(app, 8443);
  app.get("/", () => "ok");
  const headers = { "x-forwarded-for": "127.0.0.1", "x-forwarded-proto": "https" };
  expect((await app.inject({ url: "/", remoteAddress, headers })).statusCode).toBe(status);
});
