import { Unsupported } from "../../errors.ts";
import type { Call, Plan, PlanTarget } from "../endpoint.ts";
import { requireCapabilities } from "./capabilities.ts";
import type { ClientChat } from "./client-chat.ts";
import { passthroughPlan } from "./passthrough-plan.ts";
import { EVENT_STREAM } from "./passthrough-relay.ts";

export function chatCall(chat: ClientChat, model: string | undefined): Call {
  const { heartbeat, errorEvent } = chat.dialect.voice;
  return {
    model,
    json: chat.body,
    events: chat.stream ? { contentType: EVENT_STREAM, heartbeat, errorEvent } : undefined,
    plan(target: PlanTarget): Plan {
      requireCapabilities(chat, target.profile.capabilities);
      if (!target.apis.includes(chat.api)) throw new Unsupported("this API");
      return passthroughPlan(chat, target);
    },
  };
}
