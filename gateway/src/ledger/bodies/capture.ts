import type { SnapshotCapture } from "../../../../crds/src/snapshot/capture-bodies.ts";
import { valuesWhereSdksPutThem } from "../../auth/presented.ts";
import { headerOf } from "../../dialects/failures/retry-hint.ts";
import { readEvents } from "../../dialects/sse.ts";
import { dropLogprobs } from "../../guardrails/content/logprobs.ts";
import { asObject, asObjects, parseJson } from "../../json/values.ts";
import type { Exchange } from "../../request/exchange.ts";
import type { Passage } from "../../request/passage.ts";
import { matchesAny } from "../../routing/patterns.ts";
import type { CapturedBody, LedgerRecord } from "../record.ts";
import { JoinedEvents } from "./joined-events.ts";
import { LOOKAHEAD, Redaction } from "./redaction.ts";

/** A body must be parsed whole to be redacted, which past this would hold up other requests. */
const MAX_READ_BYTES = 4 * 1024 * 1024;
const SHORTEST_SECRET = 8;

/** Where the dialects put a whole answer's content. Their streams have it elsewhere. */
const ANSWER_FIELDS = ["choices", "content", "output", "candidates"];
const RENAMED_IN_STREAMS = ["message", "text", "arguments", "input"];

const leftOut = (what: string): CapturedBody => ({ text: `[left out: ${what}]`, truncated: true });

/** Gathers one request's bodies. They are redacted once it has been answered. */
export class Capture {
  readonly #exchange: Exchange;
  readonly #rules: SnapshotCapture;
  readonly #secrets: (string | undefined)[];
  readonly #request: { bytes: Buffer[]; size: number } | undefined;
  readonly #response = { bytes: [] as Buffer[], size: 0 };
  readonly #joined: JoinedEvents;
  readonly #events = readEvents((data) => {
    try {
      this.#joined.add(asObject(parseJson(data)) ?? {});
    } catch {
      this.#joined.isCut ||= data !== "[DONE]";
    }
  });

  constructor({ exchange, incoming }: Passage, rules: SnapshotCapture) {
    const { body, headers } = incoming;
    this.#exchange = exchange;
    this.#rules = rules;
    this.#secrets = [
      ...valuesWhereSdksPutThem(incoming),
      headerOf(headers, "x-signalbox-key"),
      headerOf(headers, "x-signalbox-provider-key"),
    ];
    if (rules.request)
      this.#request = { bytes: body.length > MAX_READ_BYTES ? [] : [body], size: body.length };
    this.#joined = new JoinedEvents(rules.maxBytes + LOOKAHEAD);
    if (rules.response) exchange.reply.tap = (bytes) => this.#take(Buffer.from(bytes));
  }

  bodies(): LedgerRecord["bodies"] {
    return {
      request: this.#request && this.#whole(this.#request, (json) => this.#redact(json)),
      response: this.#response.size > 0 ? this.#answer() : undefined,
    };
  }

  get #isEventStream(): boolean {
    return this.#exchange.reply.headers["content-type"]?.startsWith("text/event-stream") ?? false;
  }

  #take(bytes: Buffer): void {
    this.#response.size += bytes.length;
    if (this.#response.size > MAX_READ_BYTES) return;
    if (this.#isEventStream) this.#events.push(bytes);
    else this.#response.bytes.push(bytes);
  }

  #answer(): CapturedBody {
    if (this.#isEventStream) return this.#stream();
    return this.#whole(this.#response, (json) => {
      if (!Array.isArray(json) || !this.#exchange.reply.framing) return this.#redact(json);
      for (const event of asObjects(json)) this.#joined.add(event);
      return this.#stream();
    });
  }

  #stream(): CapturedBody {
    const { redactPaths, redactKeys } = this.#rules;
    if (this.#exchange.route.includes("/providers/")) return leftOut("a stream of a provider's own API");
    if (
      matchesAny(
        redactPaths.map((path) => path.split(".")[0] ?? ""),
        ANSWER_FIELDS,
      )
    )
      return leftOut("a stream, in which redactPaths cannot be followed");
    const renamed = matchesAny(redactKeys, RENAMED_IN_STREAMS) ? ["delta"] : [];
    const body = this.#redact(this.#joined.events, {
      ...this.#rules,
      redactKeys: [...redactKeys, ...renamed],
    });
    return {
      ...body,
      truncated: body.truncated || this.#joined.isCut || this.#response.size > MAX_READ_BYTES,
    };
  }

  #whole(
    { bytes, size }: { bytes: Buffer[]; size: number },
    redact: (json: unknown) => CapturedBody,
  ): CapturedBody {
    if (size > MAX_READ_BYTES) return leftOut(`${size} bytes, too many to redact`);
    try {
      return redact(parseJson(Buffer.concat(bytes).toString()));
    } catch {
      return leftOut(`${size} bytes that cannot be read as JSON`);
    }
  }

  #redact(json: unknown, rules = this.#rules): CapturedBody {
    dropLogprobs(json);
    const secrets = [...this.#secrets, ...this.#providerSecrets()];
    return new Redaction(
      rules,
      secrets.filter((secret): secret is string => (secret?.length ?? 0) >= SHORTEST_SECRET),
    ).of(json);
  }

  /** Of the providers that were called. */
  #providerSecrets(): string[] {
    const { attempts, caller } = this.#exchange;
    const credentials = caller?.revision.snapshot.secrets.credentials ?? {};
    return attempts
      .flatMap(({ target }) => target.credentialIds)
      .flatMap((id) => {
        const { type: _, ...parts } = credentials[id] ?? {};
        return Object.values<string>(parts);
      });
  }
}
