import { deflateRawSync } from "node:zlib";
import { Quota } from "./bounds.ts";

const compressedSizeOf = (text: string): number => deflateRawSync(text, { level: 3 }).length;

/** Counts texts by their compressed size. They are compressed only once they would not fit as they are. */
export class CompressedQuota {
  readonly #quota: Quota;
  #plain: string[] = [];
  #plainBytes = 0;

  constructor(total: number) {
    this.#quota = new Quota(total);
  }

  /** False, with nothing taken, if it does not fit. */
  take(text: string, bytes: number): boolean {
    const quota = this.#quota;
    if (quota.total === Number.POSITIVE_INFINITY) return true;
    if (bytes > quota.available && this.#plainBytes > 0) {
      quota.used += compressedSizeOf(this.#plain.join("")) - this.#plainBytes;
      [this.#plain, this.#plainBytes] = [[], 0];
    }
    const isPlain = bytes <= quota.available;
    const size = isPlain ? bytes : compressedSizeOf(text);
    if (size > quota.available) return false;
    quota.used += size;
    if (isPlain) {
      this.#plain.push(text);
      this.#plainBytes += bytes;
    }
    return true;
  }
}
