import { isObject } from "../../json/values.ts";

/** Log probabilities spell the answer out token by token, which no detector would recognise. */
export function dropLogprobs(value: unknown): boolean {
  if (Array.isArray(value)) return value.map(dropLogprobs).includes(true);
  if (!isObject(value)) return false;
  let hasDropped = false;
  for (const [name, held] of Object.entries(value)) {
    if (name !== "logprobs" && name !== "logprobsResult") hasDropped = dropLogprobs(held) || hasDropped;
    else if (isObject(held) || (Array.isArray(held) && held.length > 0)) {
      value[name] = Array.isArray(held) ? [] : null;
      hasDropped = true;
    }
  }
  return hasDropped;
}
