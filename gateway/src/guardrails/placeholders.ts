import { hash } from "node:crypto";
import type { Detector } from "./detectors/detector.ts";

const PLACEHOLDER = /\[[A-Z\d_]{1,40}_REDACTED:[\da-f]{12}\]/g;
const UNFINISHED = /\[[A-Z\d_]{0,49}(?::[\da-f]{0,12})?$/;
const LONGEST = 64;

/** The placeholders of one request. As a detector, it finds those that it has given out. */
export class Placeholders implements Detector {
  private readonly tenantKey: string;
  private readonly digests = new Map<string, string>();
  private readonly issued = new Set<string>();
  private readonly restorable = new Map<string, string>();

  constructor(tenantKey: string) {
    this.tenantKey = tenantKey;
  }

  get isEmpty(): boolean {
    return this.issued.size === 0;
  }

  get canRestore(): boolean {
    return this.restorable.size > 0;
  }

  /** The same for a value throughout a namespace, so that a model can tell two apart and prompt caches hold. */
  issue(label: string, value: string, isRestorable: boolean): string {
    // Cut short, a hash with its key in front cannot be extended, and it costs a third of an HMAC.
    const digest =
      this.digests.get(value) ?? hash("sha256", `${this.tenantKey} placeholder ${value}`).slice(0, 12);
    this.digests.set(value, digest);
    const placeholder = `[${label}_REDACTED:${digest}]`;
    this.issued.add(placeholder);
    if (isRestorable) this.restorable.set(placeholder, value);
    return placeholder;
  }

  originalOf(placeholder: string): string | undefined {
    return this.restorable.get(placeholder);
  }

  find(text: string, from: number) {
    PLACEHOLDER.lastIndex = from;
    return [...text.matchAll(PLACEHOLDER)]
      .filter(([placeholder]) => this.issued.has(placeholder))
      .map(({ index, 0: placeholder }) => ({ start: index, end: index + placeholder.length, label: "" }));
  }

  settledUntil(text: string): number {
    return text.length - (UNFINISHED.exec(text.slice(-LONGEST))?.[0].length ?? 0);
  }
}
