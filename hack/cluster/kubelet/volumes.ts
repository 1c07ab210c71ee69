import { mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import type { V1KeyToPath, V1Volume, V1VolumeProjection } from "@kubernetes/client-node";
import type { Entries, Sources } from "./sources.ts";

export const holdsToken = (volume: V1Volume): boolean =>
  volume.projected?.sources?.some((source) => source.serviceAccountToken) ?? false;

/** The files of a projected, ConfigMap, Secret or downward API volume; undefined for any other kind. */
export async function filesOf(volume: V1Volume, sources: Sources): Promise<Entries | undefined> {
  const { projected, configMap, secret, downwardAPI } = volume;
  if (!projected && !configMap && !secret && !downwardAPI) return undefined;
  const projections = projected?.sources ?? [
    { configMap, downwardAPI, secret: secret && { ...secret, name: secret.secretName } },
  ];
  const files: Entries = {};
  // One after another, like the kubelet, so that a volume can catch the operator between two writes.
  for (const projection of projections) Object.assign(files, await project(projection, sources));
  return files;
}

async function project({ configMap, secret, downwardAPI }: V1VolumeProjection, sources: Sources) {
  if (configMap) return pick(await sources.configMap(configMap.name, configMap.optional), configMap.items);
  if (secret) return pick(await sources.secret(secret.name, secret.optional), secret.items);
  const items = downwardAPI?.items ?? [];
  return Object.fromEntries(
    items.map(({ path, fieldRef }) => [path, sources.field(fieldRef?.fieldPath ?? "")]),
  );
}

function pick(entries: Entries, items?: V1KeyToPath[]): Entries {
  if (!items) return entries;
  return Object.fromEntries(items.flatMap(({ key, path }) => (entries[key] ? [[path, entries[key]]] : [])));
}

/** The kubelet's layout: each name links into `..data`, a link that one rename points at the new files. */
export function writeVolume(folder: string, files: Entries): void {
  const before = readdirSync(folder);
  const version = mkdtempSync(join(folder, `..${Date.now()}.`));
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(version, path)), { recursive: true });
    writeFileSync(join(version, path), content);
  }
  symlinkSync(basename(version), join(folder, "..data_tmp"));
  renameSync(join(folder, "..data_tmp"), join(folder, "..data"));

  const names = readdirSync(version);
  for (const name of names) {
    if (!before.includes(name)) symlinkSync(join("..data", name), join(folder, name));
  }
  for (const name of before) {
    if (name !== "..data" && !names.includes(name)) rmSync(join(folder, name), { recursive: true });
  }
}
