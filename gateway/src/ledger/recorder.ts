import type { SnapshotCapture } from "../../../crds/src/snapshot/capture-bodies.ts";
import type { Exchange } from "../request/exchange.ts";
import type { Passage } from "../request/passage.ts";
import type { Runtime } from "../runtime.ts";
import type { Capture } from "./bodies/capture.ts";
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
  readonly sink: RecordSink;
  readonly outbox: Outbox;
  readonly #captures = new WeakMap<Exchange, Capture>();

  constructor(options: LedgerOptions, runtime: Runtime) {
    const { log, metrics } = runtime;
    this.sink = sinkOf(options, runtime);
    this.outbox = new Outbox(this.sink, log, metrics.registry, options.bufferBytes);
    runtime.onClose(() => this.outbox.close().then(options.close));
  }

  /** The request's record will have its bodies. */
  async capture(passage: Passage, rules: SnapshotCapture): Promise<void> {
    this.#captures.set(passage.exchange, new (await import("./bodies/capture.ts")).Capture(passage, rules));
  }

  record(exchange: Exchange): void {
    const record = recordOf(exchange);
    const capture = this.#captures.get(exchange);
    if (capture) record.bodies = capture.bodies();
    this.outbox.accept([record]);
  }
}

function sinkOf(options: LedgerOptions, { store }: Runtime): RecordSink {
  if ("sink" in options) return options.sink;
  if (store) return streamSink(store, options.streamBytes);
  throw new Error(
    "The ledger's stream needs a store. Set SIGNALBOX_REDIS_URL, or drop --ledger-stream-bytes.",
  );
}
