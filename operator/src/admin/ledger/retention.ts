import type { Logger } from "pino";
import { pause } from "../../controller/backoff.ts";
import { messageOf } from "../../controller/kube/api-error.ts";
import type { Database } from "./database.ts";
import type { Retention } from "./options.ts";
import { DAY_MS, floorTo, HOUR_MS } from "./roll-ups.ts";

/** Few enough that writes are not held up. */
const ROWS_AT_ONCE = 2000;

export const recordsSince = ({ requestDays }: Retention, nowMs: number): number =>
  floorTo(nowMs - requestDays * DAY_MS, DAY_MS);

/** Daily roll-ups and the audit trail are kept for ever. */
export async function prune(ledger: Database, retention: Retention, nowMs: number): Promise<void> {
  const sinceMs = recordsSince(retention, nowMs);
  await deleteBefore(ledger, "ledger_bodies", Math.max(sinceMs, nowMs - retention.bodyDays * DAY_MS));
  await deleteBefore(ledger, "ledger_requests", sinceMs);
  await ledger.write((transaction) =>
    transaction.run(`DELETE FROM ledger_model_hours WHERE time_ms < ${sinceMs}`),
  );
}

async function deleteBefore(ledger: Database, table: string, timeMs: number): Promise<void> {
  const oldest = `SELECT id FROM ${table} WHERE time_ms < ? LIMIT ${ROWS_AT_ONCE}`;
  const sql = `DELETE FROM ${table} WHERE id IN (${oldest}) RETURNING id`;
  let deleted: unknown[];
  do deleted = await ledger.write((transaction) => transaction.query(sql, [timeMs]));
  while (deleted.length === ROWS_AT_ONCE);
}

export async function keepPruning(
  ledger: Database,
  retention: Retention,
  log: Logger,
  signal: AbortSignal,
): Promise<void> {
  while (!signal.aborted) {
    await prune(ledger, retention, Date.now()).catch((error) => {
      if (!signal.aborted) log.error({ reason: messageOf(error) }, "old records could not be deleted");
    });
    await pause(HOUR_MS, signal);
  }
}
