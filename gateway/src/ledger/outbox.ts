import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "pino";
import type { Registry } from "prom-client";
import { createMetrics } from "./metrics.ts";
import type { LedgerRecord, RecordSink } from "./record.ts";

const DEFAULT_BUFFER_BYTES = 32 * 1024 * 1024;
/** About what a record takes in memory, without its bodies. */
const RECORD_BYTES = 800;
const BATCH_BYTES = 1000 * RECORD_BYTES;
const GATHER_MS = 200;
const RETRY_MS = 1000;
/** Within the five seconds that the chart leaves a pod after its drain. */
const FAREWELL_MS = 3000;
const FAREWELL_RETRY_MS = 100;

const sizeOf = ({ bodies }: LedgerRecord): number =>
  RECORD_BYTES + (bodies?.request?.text.length ?? 0) + (bodies?.response?.text.length ?? 0);

/** Holds records until a sink has taken them. Adding never waits: what does not fit is dropped, and counted. */
export class Outbox {
  readonly #sink: RecordSink;
  readonly #log: Logger;
  readonly #maxBytes: number;
  readonly #metrics: ReturnType<typeof createMetrics>;
  readonly #records: LedgerRecord[] = [];
  #bytes = 0;
  #timer: NodeJS.Timeout | undefined;
  #sending: Promise<void> | undefined;
  #isFailing = false;
  #unreportedDrops = 0;
  #isClosed = false;

  constructor(sink: RecordSink, log: Logger, registry: Registry, maxBytes = DEFAULT_BUFFER_BYTES) {
    this.#sink = sink;
    this.#log = log;
    this.#maxBytes = maxBytes;
    this.#metrics = createMetrics(registry, () => this.#records.length);
  }

  /** Takes this gateway's records, or another's. Returns how many had no room. */
  accept(records: readonly LedgerRecord[]): number {
    let dropped = 0;
    for (const record of records) {
      if (this.#bytes + sizeOf(record) > this.#maxBytes) {
        dropped++;
      } else {
        this.#bytes += sizeOf(record);
        this.#records.push(record);
      }
    }
    if (dropped > 0) this.#countDrops(dropped);
    this.#schedule(GATHER_MS);
    return dropped;
  }

  /** Resolves once what is here now has been taken, or the sink has failed. */
  async flush(): Promise<void> {
    await this.#sending;
    await this.#send();
  }

  async close(): Promise<void> {
    const timeUp = sleep(FAREWELL_MS, undefined, { ref: false }).then(() => {
      this.#isClosed = true;
    });
    while (this.#records.length > 0 && !this.#isClosed) {
      await Promise.race([this.#send(), timeUp]);
      if (this.#isFailing) await sleep(FAREWELL_RETRY_MS);
    }
    this.#isClosed = true;
    clearTimeout(this.#timer);
    const records = this.#records.length + this.#unreportedDrops;
    if (records > 0) this.#log.error({ records }, "stopping with records that the ledger never took");
  }

  #schedule(delayMs: number): void {
    if (this.#timer || this.#sending || this.#isClosed) return;
    this.#timer = setTimeout(() => this.#send(), delayMs).unref();
  }

  #send(): Promise<void> {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#sending ??= this.#sendBatches().then(() => {
      this.#sending = undefined;
      if (this.#records.length > 0) this.#schedule(this.#isFailing ? RETRY_MS : GATHER_MS);
    });
    return this.#sending;
  }

  async #sendBatches(): Promise<void> {
    try {
      for (let left = this.#records.length; left > 0 && !this.#isClosed; ) {
        const { batch, bytes } = this.#nextBatch();
        await this.#sink(batch);
        this.#records.splice(0, batch.length);
        this.#bytes -= bytes;
        left -= batch.length;
        this.#metrics.sent.inc(batch.length);
        this.#reportRecovery();
      }
    } catch (error) {
      this.#metrics.failures.inc();
      const reason = (error as Error).message;
      if (!this.#isFailing) this.#log.error({ reason }, "the ledger takes no records; they wait in memory");
      this.#isFailing = true;
    }
  }

  #nextBatch(): { batch: LedgerRecord[]; bytes: number } {
    const batch: LedgerRecord[] = [];
    let bytes = 0;
    for (const record of this.#records) {
      if (bytes >= BATCH_BYTES) break;
      batch.push(record);
      bytes += sizeOf(record);
    }
    return { batch, bytes };
  }

  #countDrops(records: number): void {
    if (this.#unreportedDrops === 0) this.#log.error("the ledger's buffer is full; new records are dropped");
    this.#unreportedDrops += records;
    this.#metrics.dropped.inc(records);
  }

  #reportRecovery(): void {
    if (this.#isFailing) this.#log.info("the ledger takes records again");
    this.#isFailing = false;
    if (this.#unreportedDrops === 0 || this.#bytes > this.#maxBytes / 2) return;
    this.#log.error({ records: this.#unreportedDrops }, "the ledger lacks records that were dropped");
    this.#unreportedDrops = 0;
  }
}
