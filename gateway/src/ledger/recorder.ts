import type { Exchange } from "../request/exchange.ts";
import type { Runtime } from "../runtime.ts";
import { Outbox } from "./outbox.ts";
import type { RecordSink } from "./record.ts";
import { recordOf } from "./record-of.ts";
import { streamSink } from "./stream.ts";

/** Records go to a sink, or to the store's stream, which may hold so many bytes. */
export type LedgerOptions = ({ sink: RecordSink } | { streamBytes: number }) & {
  bufferBytes?: number;
  /** Called after the last record. */
  close?(): Promise<void>;
};

/** Turns finished requests into records. */
export class Recorder {
  readonly outbox: Outbox;

  constructor(options: LedgerOptions, runtime: Runtime) {
    const { log, metrics } = runtime;
    this.outbox = new Outbox(sinkOf(options, runtime), log, metrics.registry, options.bufferBytes);
    runtime.onClose(() => this.outbox.close().then(options.close));
  }

  record(exchange: Exchange): void {
    this.outbox.accept([recordOf(exchange)]);
  }
}

function sinkOf(options: LedgerOptions, { store }: Runtime): RecordSink {
  if ("sink" in options) return options.sink;
  if (store) return streamSink(store, options.streamBytes);
  throw new Error(
    "The ledger's stream needs a store. Set SIGNALBOX_REDIS_URL, or drop --ledger-stream-bytes.",
  );
}
