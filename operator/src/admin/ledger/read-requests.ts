import type { LedgerRecord } from "../../../../gateway/src/ledger/record.ts";
import { AdminError } from "../admin-error.ts";
import type { LedgerRequest, RequestDetail, RequestPage, RequestsQuery } from "../api/requests.ts";
import { type Adjustment, adjustmentsOf, type LineItems } from "./adjustments.ts";
import { Conditions, IS_ERROR, type Period, type Scope } from "./conditions.ts";
import { asColumn, type Reader } from "./database.ts";

export const DEFAULT_PAGE_SIZE = 100;

export const badCursor = (): AdminError =>
  new AdminError("invalid_request", "cursor: Send the nextCursor of the page before, unchanged.");

const inUsd = (lineItems: LineItems) =>
  lineItems.map(({ nanoUsd, baseNanoUsd, ...line }) => ({
    ...line,
    costUsd: nanoUsd / 1e9,
    baseCostUsd: baseNanoUsd / 1e9,
  }));

function toRequest(record: LedgerRecord, adjustments: Adjustment[] | undefined): LedgerRequest {
  const { version: _, id, timeMs, nanoUsd, baseNanoUsd, lineItems, ...rest } = record;
  return {
    id,
    time: new Date(timeMs).toISOString(),
    ...rest,
    costUsd: nanoUsd / 1e9,
    ...(baseNanoUsd !== undefined && { baseCostUsd: baseNanoUsd / 1e9 }),
    ...(lineItems && { lineItems: inUsd(lineItems) }),
    ...(adjustments && {
      adjustmentUsd: adjustments.reduce((sum, each) => sum + each.nanoUsd, 0) / 1e9,
      adjustments: adjustments.map((each) => ({
        time: new Date(each.madeMs).toISOString(),
        user: each.user,
        amountUsd: each.nanoUsd / 1e9,
        lineItems: inUsd(each.lineItems),
      })),
    }),
  };
}

async function toRequests(ledger: Reader, rows: { record: string }[]): Promise<LedgerRequest[]> {
  const records = rows.map(({ record }): LedgerRecord => JSON.parse(record));
  const adjustments = await adjustmentsOf(
    ledger,
    records.map(({ id }) => id),
  );
  return records.map((record) => toRequest(record, adjustments.get(record.id)));
}

export async function listRequests(
  ledger: Reader,
  scope: Scope,
  query: RequestsQuery & Period,
): Promise<RequestPage> {
  const { limit = DEFAULT_PAGE_SIZE, cursor, outcome, status, parentId } = query;
  const where = new Conditions(scope, query).matching(query).equal("status", status);
  if (outcome) where.add(outcome === "ok" ? "code = 'ok'" : IS_ERROR);
  if (parentId) {
    // They begin while their parent runs, which spares an index.
    const parent = "FROM ledger_requests WHERE id = ?";
    const id = asColumn(parentId);
    where.add(
      `time_ms BETWEEN (SELECT time_ms ${parent}) AND (SELECT time_ms + duration_ms ${parent})`,
      id,
      id,
    );
  }
  if (cursor) {
    const [, timeMs, id] = /^(\d{1,15})_([\w-]+)$/.exec(cursor) ?? [];
    if (!id) throw badCursor();
    where.add("time_ms <= ? AND (time_ms < ? OR id < ?)", Number(timeMs), Number(timeMs), id);
  }
  const rows = await ledger.query<{ record: string }>(
    `SELECT record FROM ledger_requests WHERE ${where.sql} ORDER BY time_ms DESC, id DESC LIMIT ${limit + 1}`,
    where.values,
  );
  const data = await toRequests(ledger, rows.slice(0, limit));
  const last = rows.length > limit ? data.at(-1) : undefined;
  return { data, nextCursor: last ? `${Date.parse(last.time)}_${last.id}` : null };
}

export async function findRequest(ledger: Reader, id: string): Promise<LedgerRequest | undefined> {
  const rows = await ledger.query<{ record: string }>("SELECT record FROM ledger_requests WHERE id = ?", [
    asColumn(id),
  ]);
  return (await toRequests(ledger, rows))[0];
}

export async function findBodies(ledger: Reader, id: string): Promise<RequestDetail["bodies"]> {
  const [row] = await ledger.query<{ bodies: string }>("SELECT bodies FROM ledger_bodies WHERE id = ?", [id]);
  return row && JSON.parse(row.bodies);
}

/** Every namespace that has made a request, whether or not it still has a resource. */
export async function namespacesIn(ledger: Reader): Promise<string[]> {
  const rows = await ledger.query<{ namespace: string }>(
    "SELECT DISTINCT namespace FROM ledger_key_days WHERE namespace <> ''",
  );
  return rows.map(({ namespace }) => namespace);
}
