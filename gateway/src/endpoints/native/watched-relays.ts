import { mergeUsage, openingUsage, readUsage as readClaudeUsage } from "../../dialects/anthropic/usage.ts";
import { readFrames } from "../../dialects/bedrock/frames.ts";
import { failureOfFrame } from "../../dialects/bedrock/read-answer.ts";
import { usageOf as converseUsageOf, readUsage as readConverseUsage } from "../../dialects/bedrock/usage.ts";
import { readUsage as readCohereUsage } from "../../dialects/cohere/usage.ts";
import type { StreamReader } from "../../dialects/dialect.ts";
import { failureInside } from "../../dialects/failures/index.ts";
import type { Usage } from "../../dialects/neutral/usage.ts";
import { readJsonLines } from "../../dialects/ollama/lines.ts";
import { readUsage as readOllamaUsage } from "../../dialects/ollama/usage.ts";
import { parseEvent, readEvents, streamCut } from "../../dialects/sse.ts";
import { generationFailed } from "../../dialects/upstream-side/answer/answer.ts";
import { asObject, asString, type JsonObject } from "../../json/values.ts";
import { OutputCounter } from "../../metering/output-counter.ts";
import type { Relay } from "../endpoint.ts";
import { EVENT_STREAM } from "../forward/relays.ts";

const AWS_EVENT_STREAM = "application/vnd.amazon.eventstream";

/** Called for each event. The one that completes the answer brings the usage. */
type Seen = (usage?: Usage) => void;

/** For streams in no client's dialect. Their bytes go on as they are, while a reader follows them. */
class WatchedRelay implements Relay {
  readonly contentType: string;
  hasContent = false;
  usage: Usage = {};
  private isComplete = false;
  private readonly reader: StreamReader;

  constructor(contentType: string, watch: (seen: Seen) => StreamReader) {
    this.contentType = contentType;
    this.reader = watch((usage) => {
      this.hasContent = true;
      this.isComplete ||= usage !== undefined;
      this.usage = usage ?? this.usage;
    });
  }

  push(chunk: Buffer, write: (bytes: Buffer) => void): void {
    try {
      this.reader.push(chunk);
    } finally {
      // The provider's own error event is the one that its SDK knows.
      write(chunk);
    }
  }

  end(): void {
    this.reader.end();
    if (!this.isComplete) throw streamCut();
  }
}

const bedrockRelay = (usageOf: (event: JsonObject) => Usage | undefined): WatchedRelay =>
  new WatchedRelay(AWS_EVENT_STREAM, (seen) =>
    readFrames((headers, payload) => {
      if (headers.get(":message-type") !== "event") throw failureOfFrame(headers, payload);
      seen(usageOf(parseEvent(payload)));
    }),
  );

export const converseRelay = (): Relay =>
  bedrockRelay((event) => (event.usage ? converseUsageOf(event) : undefined));

/** Claude's own events tell more than Bedrock's metrics do: iterations, and how long the cache is kept. */
export function invokeRelay(): Relay {
  const output = new OutputCounter();
  let ofClaude: JsonObject | undefined;
  const relay: WatchedRelay = bedrockRelay(({ bytes }) => {
    const chunk = Buffer.from(asString(bytes) ?? "", "base64");
    output.push(chunk);
    const event = parseEvent(chunk.toString());
    if (event.type === "message_start" || event.type === "message_delta") {
      ofClaude = mergeUsage(ofClaude ?? openingUsage(event.message), asObject(event.usage));
      relay.usage = readClaudeUsage(ofClaude);
    }
    const metrics = asObject(event["amazon-bedrock-invocationMetrics"]);
    if (!metrics) return undefined;
    if (relay.usage.inputTokens && relay.usage.outputTokens) return relay.usage;
    return readConverseUsage({
      ...metrics,
      inputTokens: metrics.inputTokenCount,
      outputTokens: metrics.outputTokenCount,
    });
  });
  return Object.assign(relay, { output });
}

export const ollamaRelay = (): Relay =>
  new WatchedRelay("application/x-ndjson", (seen) =>
    readJsonLines((line) => {
      if (line.error) throw failureInside(line);
      seen(line.done ? readOllamaUsage(line) : undefined);
    }),
  );

export const cohereRelay = (): Relay =>
  new WatchedRelay(EVENT_STREAM, (seen) =>
    readEvents((data) => {
      if (data === "[DONE]") return;
      const event = parseEvent(data);
      const end = event.type === "message-end" ? asObject(event.delta) : undefined;
      if (end?.finish_reason === "ERROR") throw generationFailed("ERROR", end.error);
      seen(end && readCohereUsage(asObject(end.usage)));
    }),
  );
