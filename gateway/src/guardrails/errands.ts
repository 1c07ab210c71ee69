import type { SnapshotGuardrail } from "../../../crds/src/snapshot/guardrail.ts";
import type { Passage } from "../request/passage.ts";
import { type Rewrite, rewritePlain, rewriteRequest } from "./content/content.ts";
import { rewriteJson } from "./content/json.ts";
import { isRemote } from "./detectors/local.ts";
import { Inspection } from "./inspection.ts";
import { placeholdersFor } from "./placeholders.ts";
import { askWebhook } from "./remote/webhook.ts";
import { coversEveryModel, coversOperation, isOn } from "./scope.ts";

// A policy may send a request's text out before its guardrails have run, and before its model is known.

/** The body of a call that is made for a request's sake. Throws if the request will be blocked. */
export const guardErrand = (passage: Passage, body: Buffer): Promise<Buffer> =>
  guardCopy(passage, body, rewriteJson);

/** A request's text, fit to leave the gateway. Throws if the request will be blocked. */
export async function guardText(passage: Passage, text: string): Promise<string> {
  return (await guardCopy(passage, Buffer.from(text), rewritePlain)).toString();
}

async function guardCopy(passage: Passage, copy: Buffer, rewrite: Rewrite<Buffer>): Promise<Buffer> {
  const { caller, exchange, incoming, call } = passage;
  const placeholders = placeholdersFor(exchange);
  const inspect = (guardrails: SnapshotGuardrail[]) =>
    Inspection.of(guardrails, { passage, placeholders, side: "request", judge: askWebhook, isQuiet: true });

  const guardrails = (caller.router.config.guardrails ?? [])
    .filter(isOn("request"))
    .filter(({ action, type }) => action !== "warn" && type !== "moderation");
  const due = guardrails.filter(
    (guardrail) =>
      !passage.guard && coversEveryModel(guardrail) && coversOperation(guardrail, exchange.operation),
  );
  const blocking = due.filter(({ action }) => action === "block");
  if (blocking.length > 0 && call.json) await (await inspect(blocking)).check(incoming, rewriteRequest);

  // Whatever their scope, and a block too: the copy may go where the request itself never would.
  const local = guardrails.filter((guardrail) => !isRemote(guardrail) && guardrail.type !== "injection");
  const redacting = [
    ...local.map((guardrail) => ({ ...guardrail, action: "redact" as const })),
    ...due.filter(({ webhook, action }) => webhook && action === "redact"),
  ];
  return redacting.length > 0 ? (await inspect(redacting)).check(copy, rewrite) : copy;
}
