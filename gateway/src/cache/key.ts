import { createHmac } from "node:crypto";
import type { SnapshotCache } from "../../../crds/src/snapshot/cache.ts";
import { isObject, type JsonObject, stringifyJson } from "../json/values.ts";
import type { Passage } from "../request/passage.ts";

/** They choose how an answer is delivered, not what it says. */
export const DELIVERY_FIELDS = { stream: undefined, stream_options: undefined };

const SHAPING_HEADERS = ["x-signalbox-provider", "anthropic-beta", "anthropic-version", "openai-beta"];

/** A hash of who asks, of where the request may go, and of `body`. It is keyed by the namespace. */
export function cacheKey(passage: Passage, { scope }: SnapshotCache, body: JsonObject): string {
  const { exchange, caller, call, chain, incoming } = passage;
  const { config } = caller.router;
  const circumstances = [
    caller.tenant,
    config.id,
    scope === "key" ? [caller.key?.id, caller.user ?? exchange.facts.user] : undefined,
    // An answer that one caller's own credential paid for is no other caller's.
    caller.providerKey?.(),
    call.chatApi ?? [exchange.operation, incoming.params["*"]],
    chain.name,
    SHAPING_HEADERS.map((name) => exchange.headers[name]),
    chain.route.targets.map(({ provider, profile, defaults, extraBody, extraHeaders }) => [
      provider.id,
      provider.endpoints.map(({ url }) => url),
      [profile, defaults, extraBody, extraHeaders],
    ]),
    config.guardrails,
  ];
  return createHmac("sha256", caller.revision.snapshot.secrets.tenantKeys[caller.tenant] ?? "")
    .update(stringifyJson(["cache key", circumstances, inOrder({ ...body, ...DELIVERY_FIELDS })]))
    .digest("base64url");
}

/** Sorts fields by name, except a schema's properties, which a model fills in the order given. */
function inOrder(value: unknown, name?: string): unknown {
  if (Array.isArray(value)) return value.map((item) => inOrder(item));
  if (!isObject(value)) return value;
  const names = name === "properties" ? Object.keys(value) : Object.keys(value).sort();
  return Object.fromEntries(names.map((field) => [field, inOrder(value[field], field)]));
}
