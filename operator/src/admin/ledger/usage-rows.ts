import { Conditions, type Filters, type Period, type Scope } from "./conditions.ts";
import type { Queries } from "./database.ts";
import { DAY_MS, type RollUp } from "./roll-ups.ts";
import { candidateTimes, termsOf } from "./search/search.ts";

// Which rows a sum reads, in words that let the database seek them.

/** Records that match more often are read by their period. */
const MAX_SOUGHT_RECORDS = 8000;

type Search = Filters & Required<Period>;

export async function recordRows(ledger: Queries, scope: Scope, search: Search): Promise<Conditions> {
  if (termsOf(search).length > 0) {
    const timesMs = await candidateTimes(ledger, scope, search, MAX_SOUGHT_RECORDS);
    if (timesMs.length < MAX_SOUGHT_RECORDS) return new Conditions(scope).matching(search).at(timesMs);
  }
  return new Conditions(scope, search).matching(search);
}

/** A roll-up's key begins with the time and the namespace. Given both, no other namespace's rows are read. */
export function rollUpRows({ table, stepMs, groups }: RollUp, scope: Scope, search: Search): Conditions {
  const { fromMs, toMs, key, user, provider, model, app } = search;
  const where = new Conditions(scope).matching(search);
  /** The days and namespaces in which a smaller roll-up has a match. */
  function among(smaller: string, filters: Filters): Conditions {
    const { sql, values } = onEachStep(new Conditions(scope), smaller, fromMs, toMs).matching(filters);
    return where.add(
      `(time_ms, namespace) IN (SELECT time_ms, namespace FROM ${smaller} WHERE ${sql})`,
      ...values,
    );
  }
  const hasAllGroups = groups.includes("key") && groups.includes("user");
  if (hasAllGroups && user) return among("ledger_user_days", { user });
  if (hasAllGroups && key) return among("ledger_key_days", { key });
  if (hasAllGroups && (provider || model || app)) return among("ledger_model_days", { provider, model, app });
  if (stepMs === DAY_MS && scope === "all" && user) return among("ledger_key_days", {});
  if (scope === "all") return new Conditions(scope, search).matching(search);
  return onEachStep(where, table, fromMs, toMs);
}

/** Lists the table's times by one seek for each. */
const onEachStep = (where: Conditions, table: string, fromMs: number, toMs: number): Conditions =>
  where.add(
    `time_ms IN (
       WITH RECURSIVE steps (ms) AS (
         SELECT MIN(time_ms) FROM ${table} WHERE time_ms >= ${fromMs}
         UNION ALL SELECT (SELECT MIN(time_ms) FROM ${table} WHERE time_ms > ms) FROM steps WHERE ms < ${toMs}
       ) SELECT ms FROM steps WHERE ms < ${toMs}
     )`,
  );
