import { toMilliseconds } from "../../../crds/src/duration.ts";

export interface StoreOptions {
  /** Where Valkey or Redis is. Absent: this process keeps its counters to itself. */
  redisUrl?: string;
  redisPassword?: string;
  /** Read for each connection, so that a new password needs no restart. */
  redisPasswordFile?: string;
  redisCaFile?: string;
  /** How long a call may wait for the store. */
  redisTimeoutMs?: number;
}

export function storeOptionsFrom(env: NodeJS.ProcessEnv): StoreOptions {
  const read = (name: string) => env[`SIGNALBOX_REDIS_${name}`]?.trim() || undefined;
  const timeout = read("TIMEOUT");
  if (timeout && !/^[1-9]\d{0,4}m?s$/.test(timeout)) {
    throw new Error("SIGNALBOX_REDIS_TIMEOUT is not a duration. Write it as 500ms or 2s.");
  }
  return {
    redisUrl: read("URL"),
    redisPassword: read("PASSWORD"),
    redisPasswordFile: read("PASSWORD_FILE"),
    redisCaFile: read("CA_FILE"),
    redisTimeoutMs: timeout ? toMilliseconds(timeout) : undefined,
  };
}
