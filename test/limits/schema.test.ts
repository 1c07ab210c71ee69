import { expect, test } from "vitest";
import { serveLimited } from "./limited.ts";

const DAILY = { usd: 1, per: "day" };
const GRANT = { id: "a", usd: 1 };

test.each([
  [{ limits: [{ per: "day" }] }, "exactly one of requests, tokens, usd and concurrent"],
  [{ limits: [{ ...DAILY, tokens: 1 }] }, "exactly one of"],
  [{ limits: [{ usd: 1 }] }, "Set per"],
  [{ limits: [{ concurrent: 1, per: "day" }] }, "leave it out for concurrent"],
  [{ limits: [{ ...DAILY, usd: -1 }] }, "limits[0].usd"],
  [{ limits: [{ ...DAILY, timeZone: "Berlin" }] }, "IANA time zone"],
  [{ limits: [DAILY, { ...DAILY, timeZone: "Asia/Tokyo" }] }, "a name of its own"],
  [{ credits: { pools: [{ name: "a", refill: "day" }] } }, "refill needs usd"],
  [{ credits: { pools: [{ name: "a", grants: [GRANT, GRANT] }] } }, "its own id"],
])("a key with %j is refused, and never served without it", async (key, message) => {
  const { ask, gateway } = await serveLimited({ key });
  expect(gateway.verdicts.at(-1).problems[0].message).toContain(message);
  expect((await ask()).status).toBe(401);
});
