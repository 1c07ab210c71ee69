import type { DefaultParameters } from "../../../../crds/src/fields/tuning.ts";
import type { ChatRequest } from "../neutral/request.ts";

export function withDefaults(request: ChatRequest, defaults: DefaultParameters): ChatRequest {
  const effort = defaults.reasoningEffort;
  return {
    ...request,
    temperature: request.temperature ?? defaults.temperature,
    topP: request.topP ?? defaults.topP,
    maxTokens: request.maxTokens ?? defaults.maxTokens,
    stop: request.stop ?? defaults.stop,
    seed: request.seed ?? defaults.seed,
    reasoning: request.reasoning ?? (effort && { effort }),
  };
}
