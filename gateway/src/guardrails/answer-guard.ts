import type { SnapshotGuardrail } from "../../../crds/src/snapshot/guardrail.ts";
import { joinParts } from "../dialects/gemini/join-parts.ts";
import type { Answer, Plan, Relay } from "../endpoints/endpoint.ts";
import { type Write, wrapRelay } from "../endpoints/wrap-relay.ts";
import { GatewayError } from "../errors.ts";
import { JsonBody } from "../json/json-body.ts";
import { MalformedJson } from "../json/limits.ts";
import { asObject, asObjects, type JsonObject, stringifyJson } from "../json/values.ts";
import type { Exchange } from "../request/exchange.ts";
import { addWarning } from "../request/response-headers.ts";
import { rewriteEvents, rewritePlain } from "./content/content.ts";
import { EventRewriter } from "./content/events.ts";
import { rewriteJson } from "./content/json.ts";
import { dropLogprobs } from "./content/logprobs.ts";
import type { Inspection } from "./inspection.ts";
import type { Filter } from "./text/filter.ts";

type StreamPlan = Extract<Plan, { relay: unknown }>;

const PUSH_BYTES = 65_536;

const UNCHANGED: Filter = { push: (piece) => piece, end: (piece) => piece };

const isEvents = (contentType: string): boolean => contentType.startsWith("text/event-stream");

/** Stands between one target's answer and the client. */
export class AnswerGuard {
  private readonly exchange: Exchange;
  private readonly inspection: Inspection;
  private readonly hidesText: boolean;
  private hasDroppedLogprobs = false;

  constructor(exchange: Exchange, guardrails: SnapshotGuardrail[], inspection: Inspection) {
    this.exchange = exchange;
    this.inspection = inspection;
    this.hidesText = guardrails.some(({ action }) => action !== "warn");
  }

  watch(plan: Plan): Plan {
    const review = (answer: Answer) => this.review(answer);
    if ("readAnswer" in plan) return { ...plan, review };
    if (this.inspection.needsWholeText) return { ...gathered(plan), review };
    return { ...plan, relay: (headers, site) => this.relay(plan.relay(headers, site)) };
  }

  async review(answer: Answer): Promise<Answer> {
    const { contentType } = answer;
    const bytes = Buffer.from(answer.body);
    if (isEvents(contentType)) return { ...answer, body: await this.reviewEvents(bytes) };
    if (!contentType.includes("json"))
      return { ...answer, body: await this.inspection.check(bytes, rewritePlain) };
    try {
      return { ...answer, body: await this.reviewJson(bytes) };
    } catch (error) {
      if (!(error instanceof MalformedJson)) throw error;
      throw new GatewayError("upstream_error", `The provider's answer is not valid JSON: ${error.message}.`);
    }
  }

  private reviewEvents(bytes: Buffer): Promise<Buffer> {
    const rewriter = new EventRewriter(() => UNCHANGED, this.prepare);
    rewriter.push(bytes);
    rewriter.end();
    return this.inspection.check(Buffer.from(rewriter.take()), rewriteEvents);
  }

  private async reviewJson(received: Buffer): Promise<Buffer | string> {
    const bytes = received.includes('"candidates"') ? withJoinedParts(received) : received;
    const body = await this.inspection.check(bytes, rewriteJson);
    if (body === bytes) return received;
    if (!body.includes('"logprobs')) return body;
    const parsed = new JsonBody(body).parse();
    this.prepare(parsed);
    return stringifyJson(parsed);
  }

  private readonly prepare = (json: JsonObject): void => {
    if (!this.hidesText || !dropLogprobs(json) || this.hasDroppedLogprobs) return;
    this.hasDroppedLogprobs = true;
    addWarning(this.exchange, "logprobs are left out, since they would show what a guardrail holds back");
  };

  private relay(inner: Relay): Relay {
    const rewriter = new EventRewriter(this.inspection.streamFilter(), this.prepare);
    const read: Write = (bytes) => rewriter.push(bytes);
    const passing = (write: Write, work: () => void): void => {
      try {
        work();
      } finally {
        // What was cleared before a block or a fault still goes out. What is held never does.
        const cleared = rewriter.take();
        if (cleared !== "") write(cleared);
      }
    };
    return wrapRelay(inner, {
      push: (chunk, write) => passing(write, () => inner.push(chunk, read)),
      end: (write) =>
        passing(write, () => {
          inner.end(read);
          rewriter.end();
        }),
    });
  }
}

function withJoinedParts(bytes: Buffer): Buffer {
  const answer = new JsonBody(bytes);
  const candidates = asObjects(answer.get("candidates"));
  for (const { content } of candidates) {
    const holder = asObject(content);
    if (holder?.parts) holder.parts = joinParts(asObjects(holder.parts));
  }
  return candidates.length > 0 ? answer.splice({ candidates }) : bytes;
}

/** Takes a stream as one whole answer. */
function gathered({ relay: startRelay, ...request }: StreamPlan): Plan {
  return {
    ...request,
    readAnswer(body, headers, site) {
      const relay = startRelay(headers, site);
      const pieces: Buffer[] = [];
      const keep: Write = (bytes) => void pieces.push(Buffer.from(bytes));
      for (let at = 0; at < body.length; at += PUSH_BYTES)
        relay.push(body.subarray(at, at + PUSH_BYTES), keep);
      relay.end(keep);
      return { contentType: relay.contentType, body: Buffer.concat(pieces), usage: relay.usage };
    },
  };
}
