import { asCount } from "../dialects/neutral/counts.ts";
import { COUNT_FIELD, type InputCount } from "../endpoints/counting/input-count.ts";
import { JsonBody } from "../json/json-body.ts";
import type { Charge } from "../metering/charge.ts";
import type { Attempt } from "./attempt.ts";
import { downloadLater } from "./download.ts";

/** Once the request has ended, replaces the attempt's estimated charge by one with the provider's count. */
export function correctInputLater(attempt: Attempt, priceWith: (inputTokens: number) => Charge): void {
  const { exchange, inputCount } = attempt;
  if (!inputCount?.isNeeded()) return;
  const settle = async (): Promise<void> => {
    // The estimate stands where the provider gives no count, or the gateway is stopping.
    const inputTokens = await count(attempt, inputCount).catch(() => undefined);
    if (inputTokens) attempt.rebook(priceWith(inputTokens));
  };
  exchange.pendingCharge = { atMost: undefined, settle };
}

async function count(attempt: Attempt, inputCount: InputCount): Promise<number | undefined> {
  const plan = inputCount.plan();
  if (!("readAnswer" in plan)) return undefined;
  const { body, headers } = await downloadLater(attempt, plan);
  const answer = plan.readAnswer(body, headers, attempt.site);
  return "body" in answer ? asCount(new JsonBody(Buffer.from(answer.body)).get(COUNT_FIELD)) : undefined;
}
