import pg from "pg";
import { startPostgresServer } from "../../hack/cluster/postgres.ts";
import { freePort } from "../../hack/processes/free-port.ts";

/** Runs one statement on a connection of its own, and gives its rows. */
export async function queryOnce(url: string, sql: string, values: unknown[] = []) {
  const client = new pg.Client({ connectionString: url });
  await client.connect();
  try {
    return (await client.query(sql, values)).rows;
  } finally {
    await client.end();
  }
}

/** A real PostgreSQL with pgvector, on loopback. Start one for a file, and take a database for each test. */
export async function startPostgres() {
  const port = await freePort();
  const urlOf = (database: string) => `postgres://postgres@127.0.0.1:${port}/${database}`;
  const url = urlOf("postgres");
  const query = (sql: string, values?: unknown[]) => queryOnce(url, sql, values);
  const isReady = async () => (await query("select 1")).length === 1;
  const { stop } = await startPostgresServer({ port, isReady });
  let databases = 0;
  return {
    url,
    port,
    query,
    /** The URL of a new, empty database. */
    async createDatabase(): Promise<string> {
      const name = `test_${++databases}`;
      await query(`create database ${name}`);
      return urlOf(name);
    },
    stop,
  };
}
