import type { Relay } from "./endpoint.ts";

export type Write = Parameters<Relay["end"]>[0];

/** A relay that writes in its own way, and knows of the answer what `inner` knows. */
export const wrapRelay = (
  inner: Relay,
  own: Pick<Relay, "push" | "end" | "drain"> & { contentType?: string },
): Relay => ({
  contentType: inner.contentType,
  output: inner.output,
  drain: inner.drain?.bind(inner),
  ...own,
  get pending() {
    return inner.pending;
  },
  get hasContent() {
    return inner.hasContent;
  },
  get keptBytes() {
    return inner.keptBytes;
  },
  get usage() {
    return inner.usage;
  },
  get job() {
    return inner.job;
  },
});
