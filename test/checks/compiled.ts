import { compile } from "../../operator/src/compile/compile.ts";
import { credential, PROVIDER_KEY, provider } from "../support/gateway.ts";
import { sendJson } from "../support/upstream.ts";

export const ID = "team/p";

export const specOf = (spec) => ({ type: "openai-compatible", credentials: [credential], ...spec });

/** The Provider `team/p`, whose namespace may reach 127.0.0.1. `spec` must give a `baseUrl`. */
export const snapshotOf = (spec, { others = [], ...input } = {}) =>
  compile({
    resources: [provider(ID, specOf(spec)), ...others],
    secrets: new Map([["team/provider", { apiKey: PROVIDER_KEY, old: "canary-old" }]]),
    namespaceLabels: new Map(),
    rootKey: "root key of the tests",
    systemNamespace: "default",
    trustedNamespaces: [],
    egressAllow: ["127.0.0.1"],
    ...input,
  }).snapshot;

export const listOf = (...names) => ({ data: names.map((id) => ({ id })) });

/** Answers the given URLs with their JSON, and the others with 404. */
export const routes = (table) => (request, response) =>
  request.url in table ? sendJson(response, table[request.url]) : sendJson(response, {}, 404);
