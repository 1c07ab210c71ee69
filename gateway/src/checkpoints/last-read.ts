import { type CounterName, nameKey } from "../limits/counters/keys.ts";
import type { EncodedCounter } from "../limits/counters/transfer.ts";
import { MAX_CHECKPOINT_BYTES, sizeOf } from "./checkpoint.ts";

/** The money counters as this pod last read them. Those that it has used least lately make room. */
export class LastRead {
  readonly #counters = new Map<string, EncodedCounter>();
  #bytes = 0;

  /** The JSON of its entries. */
  get(name: CounterName): string | undefined {
    return this.#counters.get(nameKey(name))?.spent;
  }

  set(counter: EncodedCounter): void {
    const key = nameKey(counter);
    this.#delete(key);
    if (counter.spent === "[]") return;
    this.#counters.set(key, counter);
    this.#bytes += sizeOf(counter);
    if (this.#bytes <= MAX_CHECKPOINT_BYTES) return;
    for (const oldest of this.#counters.keys()) {
      if (this.#bytes <= 0.9 * MAX_CHECKPOINT_BYTES) break;
      this.#delete(oldest);
    }
  }

  newestFirst(): EncodedCounter[] {
    return [...this.#counters.values()].reverse();
  }

  #delete(key: string): void {
    const counter = this.#counters.get(key);
    if (counter) this.#bytes -= sizeOf(counter);
    this.#counters.delete(key);
  }
}
