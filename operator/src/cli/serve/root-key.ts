import { createHash, randomBytes } from "node:crypto";
import { existsSync, linkSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join, resolve } from "node:path";

const SHORTEST = 16;

export class RootKeyNotKept extends Error {}

export const randomRootKey = (): string => randomBytes(32).toString("base64url");

/** The secret from which generated keys are derived: the environment's, else one kept for these paths. */
export function rootKeyFor(paths: string[]): string {
  const given = process.env.SIGNALBOX_ROOT_KEY?.trim();
  if (given) return longEnough(given, "SIGNALBOX_ROOT_KEY");
  try {
    const file = statePath("root-keys-v1", paths);
    if (!existsSync(file)) create(file);
    return longEnough(readFileSync(file, "utf8").trim(), file);
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (!code) throw error;
    throw new RootKeyNotKept(
      `No root key can be kept (${message}). Set SIGNALBOX_ROOT_KEY, or XDG_STATE_HOME to a writable folder.`,
    );
  }
}

function longEnough(key: string, source: string): string {
  if (key.length >= SHORTEST) return key;
  throw new Error(`${source} holds fewer than ${SHORTEST} characters. Make a key with: openssl rand -hex 32`);
}

/** Away from the manifests, which are often read-only or under version control. */
export function statePath(kind: string, paths: string[]): string {
  const state = process.env.XDG_STATE_HOME || join(homedir(), ".local", "state");
  const project = createHash("sha256").update(
    paths
      .map((path) => resolve(path))
      .sort()
      .join("\n"),
  );
  return join(state, "signalbox", kind, project.digest("hex").slice(0, 16));
}

/** `serve` and `key show` may start together. Linking a finished file lets the first win, and neither read half a key. */
function create(file: string): void {
  mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
  const draft = `${file}.${process.pid}`;
  writeFileSync(draft, `${randomRootKey()}\n`, { mode: 0o600 });
  try {
    linkSync(draft, file);
  } catch (error) {
    if (!existsSync(file)) throw error;
  } finally {
    rmSync(draft);
  }
}
