import { join } from "node:path";
import { pino } from "pino";
import { onTestFinished } from "vitest";
import { openLedger } from "../../operator/src/admin/ledger/open.ts";
import { parseLedgerUrl } from "../../operator/src/admin/ledger/options.ts";
import { folderWith } from "../support/folder.ts";

export const silent = pino({ level: "silent" });

export const sqliteUrl = () => `sqlite:${join(folderWith(), "ledger.db")}`;

/** Open until the test ends. */
export async function ledgerAt(url) {
  const ledger = await openLedger(parseLedgerUrl(url));
  onTestFinished(() => ledger.close());
  return ledger;
}

/** Calls the admin API at `url` with a token. */
export const adminClient =
  (url, token) =>
  async (route, body?, headers = {}) => {
    const [path, method = "GET"] = route.split(" ").reverse();
    const response = await fetch(`${url}/admin/v1${path}`, {
      method,
      headers: {
        ...(token && { authorization: `Bearer ${token}` }),
        ...(body && { "content-type": "application/json" }),
        ...headers,
      },
      body: typeof body === "object" ? JSON.stringify(body) : body,
    });
    const text = await response.text();
    const json = response.headers.get("content-type")?.includes("json") ? JSON.parse(text) : undefined;
    return {
      status: response.status,
      headers: response.headers,
      text,
      json,
      data: json?.data,
      error: json?.error,
    };
  };

/** The sum of a metric's samples. */
export const sumOf = (metrics, name) =>
  metrics
    .split("\n")
    .filter((line) => line.startsWith(`${name}{`) || line.startsWith(`${name} `))
    .reduce((sum, line) => sum + Number(line.split(" ").at(-1)), 0);
