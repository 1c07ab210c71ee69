import { GatewayError } from "../errors.ts";

const MAX_FILES_OF_KEY = 1000;
/** Each upload lists them. */
const MAX_FILES_OF_NAMESPACE = 10_000;
const DEFAULT_NAMESPACE_BYTES = 10 * 2 ** 30;

/** By a file's id, the new file's too. */
type Sizes = Map<string, number>;

export const requireKeyRoom = (sizes: Sizes, bytes: number): void =>
  requireRoom(sizes, { owner: "key", files: MAX_FILES_OF_KEY, bytes, setting: "files.quotaBytes" });

/** A tenant sets its keys' quotas and makes as many keys as it likes, so the installation sets this. */
export const requireNamespaceRoom = (sizes: Sizes, bytes = DEFAULT_NAMESPACE_BYTES): void =>
  requireRoom(sizes, {
    owner: "namespace",
    files: MAX_FILES_OF_NAMESPACE,
    bytes,
    setting: "the chart's files.namespaceBytes",
  });

function requireRoom(
  sizes: Sizes,
  room: { owner: string; files: number; bytes: number; setting: string },
): void {
  const total = [...sizes.values()].reduce((sum, size) => sum + size, 0);
  if (total <= room.bytes && sizes.size <= room.files) return;
  const limit =
    sizes.size > room.files ? `${room.files} files` : `${room.bytes} bytes of files (${room.setting})`;
  const message = `A ${room.owner} may keep ${limit}, and this one would pass that. Delete some with DELETE /v1/files/{id}.`;
  throw new GatewayError("insufficient_quota", message, { headers: { "x-should-retry": "false" } });
}
