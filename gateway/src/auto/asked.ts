import { AUTO_MODEL } from "../../../crds/src/fields/auto.ts";
import type { Caller } from "../auth/caller.ts";
import { usableModel } from "../routing/resolve.ts";

/** Whether `auto` chooses for a chat request that names this model, or none. */
export function isForAuto(caller: Caller, model: string | undefined): boolean {
  const { auto, defaultModel } = caller.router.config;
  if (!auto) return false;
  const asked = model ?? defaultModel ?? AUTO_MODEL;
  if ((caller.key?.aliases?.[asked] ?? asked) === AUTO_MODEL) return true;
  // Another model would answer without the feature's prompt.
  return auto.force && !usableModel(caller, asked)?.declared?.prompt;
}

/** What the request's own model goes by, so that choosing another is no way round its guardrails and limits. */
export function namesAskedFor(caller: Caller, model: string | undefined): string[] {
  const asked = model ?? caller.router.config.defaultModel ?? AUTO_MODEL;
  const route = asked === AUTO_MODEL ? undefined : usableModel(caller, asked);
  return [AUTO_MODEL, ...(route ? [...route.names, route.label] : [])];
}
