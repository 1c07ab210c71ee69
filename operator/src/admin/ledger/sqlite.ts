import type { Database } from "./database.ts";
import { SqliteThread } from "./sqlite-thread.ts";

/** With an empty path, the database ends with the process. */
export function openSqlite(path: string): Database {
  const writer = new SqliteThread(path);
  // A long query then holds up no write.
  const reader = path ? new SqliteThread(path) : undefined;
  let lastTurn: Promise<unknown> = Promise.resolve();

  function inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = lastTurn.then(work);
    lastTurn = result.catch(() => {});
    return result;
  }

  return {
    dialect: "sqlite",
    query: (sql, values) => reader?.query(sql, values) ?? inTurn(() => writer.query(sql, values)),
    write: (work) =>
      inTurn(async () => {
        await writer.run("BEGIN IMMEDIATE");
        try {
          const result = await work(writer);
          await writer.run("COMMIT");
          return result;
        } catch (error) {
          // SQLite has rolled back by itself after some errors.
          await writer.run("ROLLBACK").catch(() => {});
          throw error;
        }
      }),
    async close() {
      await reader?.close();
      await inTurn(() => writer.close());
    },
  };
}
