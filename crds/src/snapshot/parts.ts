import { createHash } from "node:crypto";
import { z } from "zod";
import { routingPart, type Snapshot, secretsPart } from "./snapshot.ts";

export const SNAPSHOT_FORMAT = 1;

/** A new revision goes into the slot that the index does not name, and the index is written last. */
export const SLOTS = ["a", "b"] as const;
export type Slot = (typeof SLOTS)[number];

export const INDEX_FILE = "index.json";
export const routingFile = (slot: Slot): string => `routing-${slot}.json`;
export const secretsFile = (slot: Slot): string => `secrets-${slot}.json`;

const header = z.object({ format: z.number(), revision: z.string() });
const envelope = header.extend({ data: z.unknown() });
const index = header.extend({ slot: z.enum(SLOTS) });
export type SnapshotIndex = z.infer<typeof index>;

export interface Parts {
  revision: string;
  routing: string;
  secrets: string;
}

/** Its message never quotes a file, which may hold secrets. */
export class UnreadableSnapshot extends Error {}

export function revisionOf(snapshot: { routing: unknown; secrets: unknown }): string {
  const content = JSON.stringify([snapshot.routing, snapshot.secrets]);
  return createHash("sha256").update(content).digest("hex").slice(0, 16);
}

export function renderParts(snapshot: Snapshot): Parts {
  const revision = revisionOf(snapshot);
  const wrap = (data: unknown): string => JSON.stringify({ format: SNAPSHOT_FORMAT, revision, data });
  return { revision, routing: wrap(snapshot.routing), secrets: wrap(snapshot.secrets) };
}

export function renderIndex(revision: string, slot: Slot): string {
  return JSON.stringify({ format: SNAPSHOT_FORMAT, revision, slot });
}

export function parseIndex(text: string): SnapshotIndex {
  return open("The index", text, index);
}

/** Throws unless both parts are whole, valid and of the given revision. */
export function parseParts(parts: Parts): Snapshot {
  const routing = open("The routing part", parts.routing, envelope);
  const secrets = open("The secrets part", parts.secrets, envelope);
  if (routing.revision !== parts.revision || secrets.revision !== parts.revision) {
    throw new UnreadableSnapshot(
      `The index names revision ${parts.revision}, but the parts are of ${routing.revision} and ${secrets.revision}.`,
    );
  }
  if (revisionOf({ routing: routing.data, secrets: secrets.data }) !== parts.revision) {
    throw new UnreadableSnapshot(`The parts' content does not match revision ${parts.revision}.`);
  }
  return {
    routing: validate("The routing part", routing.data, routingPart),
    secrets: validate("The secrets part", secrets.data, secretsPart),
  };
}

function open<T>(what: string, text: string, schema: z.ZodType<T>): T {
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch {
    throw new UnreadableSnapshot(`${what} is not whole JSON.`);
  }
  const { format } = validate(what, json, header);
  if (format !== SNAPSHOT_FORMAT) {
    throw new UnreadableSnapshot(
      `${what} has format ${format}, and this version reads format ${SNAPSHOT_FORMAT}. Run the operator's version.`,
    );
  }
  return validate(what, json, schema);
}

function validate<T>(what: string, value: unknown, schema: z.ZodType<T>): T {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  throw new UnreadableSnapshot(`${what} is invalid at "${result.error.issues[0]?.path.join(".")}".`);
}
