import { existsSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { messageOf } from "../../controller/kube/api-error.ts";
import { type Database, LedgerFull } from "./database.ts";
import { SqliteReaders } from "./sqlite-readers.ts";
import { SqliteThread } from "./sqlite-thread.ts";
import { isFull, isShortOfRoom, makeRoom, measureSqlite } from "./sqlite-volume.ts";

/** With an empty path, the database ends with the process. */
export function openSqlite(path: string): Database {
  const writer = new SqliteThread(path);
  // A long query then holds up no write.
  const reader = path ? new SqliteThread(path) : undefined;
  const readers = new SqliteReaders(path);
  let lastTurn: Promise<unknown> = Promise.resolve();
  /** Unset at the start and after a write has failed, which is when the volume may be full. */
  let checked: Promise<void> | undefined;

  async function checkRoom(): Promise<void> {
    if (!reader || !(await isShortOfRoom(path))) return;
    await readers.close();
    await reader.close();
    await writer.close();
    await makeRoom(path);
  }

  function inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = lastTurn.then(async () => {
      try {
        checked ??= checkRoom();
        await checked;
        return await work();
      } catch (error) {
        checked = undefined;
        // With no room for the log's index, SQLite reports an I/O error.
        const hasNoRoom = isFull(error) || (/disk I\/O/.test(String(error)) && (await isShortOfRoom(path)));
        throw hasNoRoom ? new LedgerFull(messageOf(error)) : error;
      }
    });
    lastTurn = result.catch(() => {});
    return result;
  }

  return {
    dialect: "sqlite",
    storage: { measure: () => inTurn(() => measureSqlite(writer, path)), reclaim: async () => {} },
    async query(sql, values = [], signal = undefined) {
      signal?.throwIfAborted();
      if (!reader) return inTurn(() => writer.query(sql, values));
      await (checked ?? inTurn(async () => {}));
      return signal ? readers.query(sql, values, signal) : reader.query(sql, values);
    },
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
      await readers.close();
      await reader?.close();
      lastTurn = lastTurn.then(() => writer.close());
      await lastTurn;
    },
  };
}

/** A database that is in use has an index of its log, which is shared. For a copy, the index is kept in memory. */
export function openSqliteReadOnly(path: string): SqliteThread {
  const uri = `${pathToFileURL(path)}?mode=ro`;
  if (existsSync(`${path}-shm`)) return new SqliteThread(uri, "PRAGMA busy_timeout = 5000;");
  if (!existsSync(`${path}-wal`)) return new SqliteThread(`${uri}&immutable=1`, "");
  return new SqliteThread(`${uri}&vfs=unix-none`, "PRAGMA locking_mode = EXCLUSIVE;");
}
