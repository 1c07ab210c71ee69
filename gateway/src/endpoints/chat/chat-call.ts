import type { ClientExchange } from "../../dialects/dialect.ts";
import { preparable } from "../../overload/steps.ts";
import type { Steps } from "../../overload/time-slices.ts";
import type { Call, Plan, PlanTarget } from "../endpoint.ts";
import { ruleOutHeldState } from "../forward/held-state.ts";
import { requireCapabilities } from "./capabilities.ts";
import type { ClientChat } from "./client-chat.ts";
import { passthroughPlan } from "./passthrough-plan.ts";
import { EVENT_STREAM } from "./passthrough-relay.ts";
import { readExchange, translatedPlan } from "./translated-plan.ts";

/** A target that speaks the client's dialect gets the request as it is. Any other gets a translation. */
export function chatCall(
  chat: ClientChat,
  model: string | undefined,
  passOn: (chat: ClientChat, target: PlanTarget) => Plan = passthroughPlan,
): Call {
  const { heartbeat, errorEvent } = chat.dialect.voice;
  let exchange: ClientExchange | undefined;
  const planning = preparable(function* (target: PlanTarget): Steps<Plan> {
    requireCapabilities(chat, target.profile.capabilities);
    if (target.foreign) ruleOutHeldState(chat.body);
    if (target.apis.includes(chat.api)) return passOn(chat, target);
    exchange ??= yield* readExchange(chat, target.ownFields);
    return yield* translatedPlan(chat, exchange, target);
  });
  return {
    model,
    json: chat.body,
    chatApi: chat.api,
    events: chat.stream ? { contentType: EVENT_STREAM, heartbeat, errorEvent } : undefined,
    plan: planning.now,
    planAhead: planning.ahead,
  };
}
