import type { IncomingHttpHeaders } from "node:http";
import { endOfTurn } from "../end-of-turn.ts";
import type { Answer, FollowUp, Plan } from "../endpoints/endpoint.ts";
import { generatesText } from "../endpoints/operations.ts";
import { GatewayError } from "../errors.ts";
import { JsonBody } from "../json/json-body.ts";
import { BYTES_PER_TOKEN, estimateTokens } from "../metering/estimate.ts";
import { WEIGHED_FROM_BYTES, weightOfChunk, weightOfStructure } from "../overload/weights.ts";
import type { OutgoingRequest } from "../providers/provider-type.ts";
import { PIN_FIELD } from "../routing/preferences.ts";
import { UpstreamCall } from "../upstream/call.ts";
import { UpstreamFailure } from "../upstream/failure.ts";
import { forgettingBody } from "../upstream/outgoing-body.ts";
import type { Attempt } from "./attempt.ts";
import { ClientLeft } from "./exchange.ts";
import { sendOwnAnswer } from "./own-answer.ts";
import { nameCost, nameServer } from "./response-headers.ts";

/** Several generated images, or a full batch of embeddings, fit. */
export const MAX_ANSWER_BYTES = 128 * 1024 * 1024;

/** A TLS socket keeps a buffer as large as its largest write, so it is closed after a larger answer. */
const KEPT_BY_TLS_BYTES = 1024 * 1024;

/** Gets a whole answer and sends it on. Throws an UpstreamFailure, with nothing sent, if there is none. */
export async function serveWhole(
  attempt: Attempt,
  plan: Plan,
  estimateInput: () => number | undefined,
): Promise<undefined> {
  const { exchange, target } = attempt;
  let answer: Answer;
  let latest: FollowUp | undefined;
  try {
    answer = await fetchAnswer(attempt, plan, (followUp) => {
      latest = followUp;
    });
  } catch (error) {
    if (error instanceof UpstreamFailure && plan.ownAnswer?.covers?.(error)) {
      attempt.fail(error, { isBlameless: true });
      sendOwnAnswer(exchange, target, plan.ownAnswer);
      return;
    }
    if (latest?.spent) attempt.charge(latest.spent.usage, latest.spent.estimate);
    const wasShed = error instanceof GatewayError && error.code === "overloaded";
    if (error instanceof ClientLeft || wasShed) {
      // The provider has begun the work, and bills for it.
      const lastCall = latest?.spent && latest.next.body;
      attempt.charge({}, { inputTokens: lastCall ? estimateTokens(lastCall) : estimateInput() });
    }
    throw attempt.fail(error);
  }

  const { usage } = answer;
  if (usage) {
    attempt.charge(usage, {
      inputTokens: usage.inputTokens ?? estimateInput(),
      outputTokens: generatesText(exchange.operation)
        ? Math.ceil(answer.body.length / BYTES_PER_TOKEN)
        : undefined,
    });
  }
  attempt.succeed();
  nameServer(exchange, target, usage && exchange.charges.at(-1)?.unpriced);
  const { contentType, body } = plan.review ? await plan.review(answer) : answer;
  nameCost(exchange);
  const showsPin =
    attempt.caller.router.config.providerMetadata && contentType.startsWith("application/json");
  if (body.length > KEPT_BY_TLS_BYTES && "encrypted" in exchange.request.socket)
    exchange.reply.headers.connection = "close";
  exchange.reply.send(200, contentType, showsPin ? withPin(body, target.providerName) : body);
}

async function fetchAnswer(
  attempt: Attempt,
  first: Plan,
  onFollowUp: (followUp: FollowUp) => void,
): Promise<Answer> {
  let plan = first;
  while ("readAnswer" in plan) {
    const { body, headers } = await receive(attempt, await attempt.prepare(plan));
    await endOfTurn();
    const result = plan.readAnswer(body, headers, attempt.site);
    if (!("next" in result)) return result;
    onFollowUp(result);
    if (result.afterMs) await attempt.exchange.wait(result.afterMs);
    plan = result.next;
  }
  throw new Error("A follow-up call cannot be relayed as a stream.");
}

function receive(
  attempt: Attempt,
  request: OutgoingRequest,
): Promise<{ body: Buffer; headers: IncomingHttpHeaders }> {
  const { claim } = attempt.exchange;
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    let weight = 0;
    let headers: IncomingHttpHeaders = {};
    const call = new UpstreamCall(attempt.patience, {
      headers: (seen) => attempt.lease.sawHeaders(seen),
      start(seen) {
        headers = seen;
        call.watchdog.answerBegan();
        call.watchdog.heard();
      },
      data(chunk) {
        size += chunk.length;
        if (size > MAX_ANSWER_BYTES) {
          throw new UpstreamFailure("server", `The provider's answer is over ${MAX_ANSWER_BYTES} bytes.`, {
            final: true,
          });
        }
        weight += weightOfChunk(chunk);
        claim.holdAnswer(weight);
        chunks.push(chunk);
      },
      end() {
        const body = chunks.length === 1 && chunks[0] ? chunks[0] : Buffer.concat(chunks, size);
        chunks.length = 0;
        if (size >= WEIGHED_FROM_BYTES) claim.holdAnswer(weight + weightOfStructure(body));
        resolve({ body, headers });
      },
      fail(error) {
        chunks.length = 0;
        claim.holdAnswer(0);
        reject(error);
      },
    });
    attempt.exchange.onInterrupt((reason) => call.abort(reason));
    call.send(attempt.dispatcher, request.origin.startsWith("https:") ? forgettingBody(request) : request);
  });
}

export function withPin(body: Buffer | string, providerName: string): Buffer | string {
  try {
    return new JsonBody(Buffer.from(body)).splice({ provider_metadata: { [PIN_FIELD]: providerName } });
  } catch {
    // An answer that is no JSON object has no place for it. The header still gives the pin.
    return body;
  }
}
