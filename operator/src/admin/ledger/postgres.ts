import pg from "pg";
import { type Database, insertSql, LedgerFull, type Transaction, type Value } from "./database.ts";
import { PostgresStorage } from "./postgres-storage.ts";

/** Any number that no other user of the database locks. */
const WRITE_LOCK = 7_426_100_001;
const MAX_PARAMETERS = 30_000;
const TIMEOUT_MS = 30_000;
const DISK_FULL = "53100";

const { INT8, NUMERIC } = pg.types.builtins;
const types = {
  getTypeParser: (id: number) => (id === INT8 || id === NUMERIC ? Number : pg.types.getTypeParser(id)),
};

export function openPostgres(url: string): Database {
  const pool = new pg.Pool({
    connectionString: url,
    application_name: "signalbox",
    types,
    max: 6,
    keepAlive: true,
    allowExitOnIdle: true,
    connectionTimeoutMillis: 5000,
    query_timeout: TIMEOUT_MS,
  });
  // A connection that breaks is replaced, and whoever was using it gets the error.
  pool.on("error", () => {}).on("connect", (client) => client.on("error", () => {}));

  const storage = new PostgresStorage(sessionOn(pool));

  return {
    dialect: "postgres",
    storage,
    query: (sql, values) => sessionOn(pool).query(sql, values),
    async write(work) {
      const client = await pool.connect();
      try {
        // The timeout frees the lock of a writer whose node has vanished.
        await client.query(
          `BEGIN; SET LOCAL idle_in_transaction_session_timeout = ${TIMEOUT_MS}; SELECT pg_advisory_xact_lock(${WRITE_LOCK})`,
        );
        const result = await work(sessionOn(client));
        await client.query("COMMIT");
        client.release();
        return result;
      } catch (error) {
        client.release(true);
        if (!(error instanceof pg.DatabaseError && error.code === DISK_FULL)) throw error;
        storage.sawFull();
        throw new LedgerFull(error.message);
      }
    },
    close: () => pool.end(),
  };
}

/** One connection that sees the database as it is now, until it is closed. It holds up no writer. */
export async function openPostgresSnapshot(url: string) {
  const client = new pg.Client({
    connectionString: url,
    types,
    keepAlive: true,
    connectionTimeoutMillis: 5000,
  });
  await client.on("error", () => {}).connect();
  await client.query("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY");
  return { query: sessionOn(client).query, close: () => client.end() };
}

function sessionOn(client: pg.Pool | pg.ClientBase): Transaction {
  async function query<Row>(sql: string, values: readonly Value[] = []): Promise<Row[]> {
    let position = 0;
    return (
      await client.query(
        sql.replaceAll("?", () => `$${++position}`),
        [...values],
      )
    ).rows;
  }
  return {
    query,
    run: async (script) => void (await client.query(script)),
    async insert(into, rows) {
      const rowsAtOnce = Math.floor(MAX_PARAMETERS / into.columns.length);
      const written: Value[] = [];
      for (let start = 0; start < rows.length; start += rowsAtOnce) {
        const some = rows.slice(start, start + rowsAtOnce);
        const sql = `${insertSql(into, some.length)} RETURNING ${into.columns[0]} AS first`;
        for (const { first } of await query<{ first: Value }>(sql, some.flat())) written.push(first);
      }
      return written;
    },
  };
}
