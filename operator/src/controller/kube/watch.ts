import { backoffMs, pause } from "../backoff.ts";
import type { Api } from "./api.ts";
import { ApiError, hasStatus } from "./api-error.ts";
import { idOf, type KubeObject } from "./objects.ts";

const PAGE_SIZE = 500;
/** The server is asked to end each watch after this long, so one that outlasts it has gone silent. */
const WATCH_SECONDS = 20;
/** A watch that lasts this long has worked, and the backoff starts over. */
const STEADY_MS = 1_000;

export interface WatchOptions<Raw, Kept> {
  path: string;
  labelSelector?: string;
  fieldSelector?: string;
  metadataOnly?: boolean;
  /** Cuts an object down to what is worth its memory. */
  keep(object: Raw, before: Kept | undefined): Kept;
  onChange(id: string, now: Kept | undefined, before: Kept | undefined): void;
  onSynced(): void;
  onError(error: unknown): void;
  silenceMs?: number;
  backoffMs?(breaks: number): number;
}

interface Page<Raw> {
  metadata: { resourceVersion: string; continue?: string };
  items: Raw[] | null;
}

type WatchEvent<Raw> =
  | { type: "ADDED" | "MODIFIED" | "DELETED" | "BOOKMARK"; object: Raw }
  | { type: "ERROR"; object: { code: number; reason?: string; message?: string } };

/** A copy of one collection, kept current through any break of the connection. */
export class Watch<Raw extends KubeObject, Kept extends { resourceVersion?: string }> {
  /** By `namespace/name`. */
  readonly objects = new Map<string, Kept>();
  /** Whether it has been listed whole. */
  synced = false;
  readonly #api: Api;
  readonly #options: WatchOptions<Raw, Kept>;
  #resumeFrom: string | undefined;

  constructor(api: Api, options: WatchOptions<Raw, Kept>) {
    this.#api = api;
    this.#options = options;
  }

  async run(signal: AbortSignal): Promise<void> {
    let breaks = 0;
    while (!signal.aborted) {
      let watchedSince = Number.POSITIVE_INFINITY;
      try {
        this.#resumeFrom ??= await this.#list(signal);
        watchedSince = performance.now();
        await this.#follow(this.#resumeFrom, signal);
      } catch (error) {
        // 410: that version is forgotten. 504: it is in the future, as after a restore of etcd.
        if (hasStatus(error, 410, 504)) this.#resumeFrom = undefined;
        if (!signal.aborted && !hasStatus(error, 410)) this.#options.onError(error);
      }
      breaks = performance.now() - watchedSince > STEADY_MS ? 0 : breaks + 1;
      // A longer wait would show as a stale gateway after the API server is back.
      await pause((this.#options.backoffMs ?? backoffMs)(Math.min(breaks, 6)), signal);
    }
  }

  /** Applies a list only once it is whole, and in one step. */
  async #list(signal: AbortSignal): Promise<string> {
    const listed = new Map<string, Kept>();
    const headers = this.#accept("PartialObjectMetadataList");
    let page: Page<Raw> | undefined;
    do {
      const path = this.#pathWith({ limit: PAGE_SIZE, continue: page?.metadata.continue });
      page = await this.#api.get<Page<Raw>>(path, { headers, signal });
      for (const object of page.items ?? []) {
        const id = idOf(object.metadata);
        listed.set(id, this.#options.keep(object, this.objects.get(id)));
      }
    } while (page.metadata.continue);

    for (const id of this.objects.keys()) if (!listed.has(id)) this.#apply(id, undefined);
    for (const [id, kept] of listed) this.#apply(id, kept);
    this.synced = true;
    this.#options.onSynced();
    return page.metadata.resourceVersion;
  }

  async #follow(resourceVersion: string, signal: AbortSignal): Promise<void> {
    const query = { watch: true, resourceVersion, allowWatchBookmarks: true, timeoutSeconds: WATCH_SECONDS };
    const response = await this.#api.stream(this.#pathWith(query), {
      headers: this.#accept("PartialObjectMetadata"),
      silenceMs: this.#options.silenceMs ?? (WATCH_SECONDS + 5) * 1000,
      signal,
    });
    let unfinished = "";
    for await (const chunk of response.setEncoding("utf8")) {
      const lines = (unfinished + chunk).split("\n");
      unfinished = lines.pop() ?? "";
      for (const line of lines) if (line) this.#take(parseEvent(line));
    }
  }

  #take(event: WatchEvent<Raw>): void {
    if (event.type === "ERROR") {
      throw new ApiError(`a watch of ${this.#options.path}`, event.object.code, event.object);
    }
    const id = idOf(event.object.metadata);
    if (event.type === "DELETED") this.#apply(id, undefined);
    else if (event.type !== "BOOKMARK")
      this.#apply(id, this.#options.keep(event.object, this.objects.get(id)));
    this.#resumeFrom = event.object.metadata.resourceVersion;
  }

  #apply(id: string, now: Kept | undefined): void {
    const before = this.objects.get(id);
    if (now?.resourceVersion === before?.resourceVersion) return;
    if (now) this.objects.set(id, now);
    else this.objects.delete(id);
    this.#options.onChange(id, now, before);
  }

  #pathWith(parameters: Record<string, unknown>): string {
    const query = new URLSearchParams();
    for (const [name, value] of Object.entries({
      labelSelector: this.#options.labelSelector,
      fieldSelector: this.#options.fieldSelector,
      ...parameters,
    })) {
      if (value) query.set(name, String(value));
    }
    return `${this.#options.path}?${query}`;
  }

  #accept(kind: string): Record<string, string> {
    return this.#options.metadataOnly ? { accept: `application/json;as=${kind};g=meta.k8s.io;v=v1` } : {};
  }
}

function parseEvent<Raw>(line: string): WatchEvent<Raw> {
  try {
    return JSON.parse(line);
  } catch {
    throw new Error("A watch sent a line that is not JSON.");
  }
}
