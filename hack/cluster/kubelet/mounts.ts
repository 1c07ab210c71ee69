import { existsSync, mkdirSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import type { V1Pod } from "@kubernetes/client-node";
import type { Entries, Sources } from "./sources.ts";
import { filesOf, holdsToken, writeVolume } from "./volumes.ts";

/** A kubelet refreshes a volume about once a minute, and at once when the pod is changed. */
const REFRESH_MS = 60_000;

/** A container's mounts, as folders under one root. */
export class Mounts {
  readonly #root: string;
  readonly #written = new Map<string, Entries>();
  #refreshed = { at: 0, podVersion: "" };

  constructor(root: string) {
    this.#root = root;
  }

  async refreshIfDue(pod: V1Pod, sources: Sources): Promise<void> {
    const podVersion = JSON.stringify([pod.metadata?.annotations, pod.metadata?.labels]);
    if (podVersion === this.#refreshed.podVersion && Date.now() < this.#refreshed.at + REFRESH_MS) return;

    for (const { name, mountPath } of pod.spec?.containers[0]?.volumeMounts ?? []) {
      const volume = pod.spec?.volumes?.find((candidate) => candidate.name === name);
      if (!volume || holdsToken(volume)) continue;
      const files = await filesOf(volume, sources);
      const folder = join(this.#root, mountPath);
      if (volume.persistentVolumeClaim && !existsSync(folder))
        link(await sources.claim(volume.persistentVolumeClaim.claimName), folder);
      mkdirSync(folder, { recursive: true });
      if (!files || isDeepStrictEqual(files, this.#written.get(mountPath))) continue;
      writeVolume(folder, files);
      this.#written.set(mountPath, files);
    }
    this.#refreshed = { at: Date.now(), podVersion };
  }

  /** Points `/mount/file`, also after `--flag=` or `sqlite:`, at the folder that stands for the mount. */
  localise(text: string, pod: V1Pod): string {
    const [, flag = "", path = ""] = /^(--[\w-]+=|sqlite:)?(.*)$/s.exec(text) ?? [];
    const mounts = pod.spec?.containers[0]?.volumeMounts ?? [];
    const mounted = mounts.some(({ mountPath }) => `${path}/`.startsWith(join(mountPath, "/")));
    return mounted ? flag + join(this.#root, path) : text;
  }
}

function link(volume: string, mount: string): void {
  for (const folder of [volume, dirname(mount)]) mkdirSync(folder, { recursive: true });
  symlinkSync(volume, mount);
}
