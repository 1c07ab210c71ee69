import { request } from "undici";
import { completion, USAGE } from "../support/chat.ts";
import { credential, gatewayKey, provider, serve } from "../support/gateway.ts";
import { sendJson, startUpstream } from "../support/upstream.ts";

const NAMESPACES = ["default", "a", "b"];
const keyValue = (namespace) => `sbx_key_of_${namespace}_0123456789`;
const secrets = Object.fromEntries(NAMESPACES.map((name) => [`${name}/team`, { key: keyValue(name) }]));

/** The one key of a namespace. The platform's namespace is `default`. */
export const keyOf = (namespace, routingConfig, spec = {}) =>
  gatewayKey(`${namespace}/app`, { routingConfig, secretRef: { name: "team", key: "key" }, ...spec });

/** A gateway whose Providers all lead to one server, which tells them apart by their path. */
export async function serveTeams({ moreSecrets = {}, ...options } = {}) {
  const upstream = {
    script: (_request, response) => sendJson(response, completion("Hello", USAGE)),
    ...(await startUpstream((...args) => upstream.script(...args))),
  };
  const gateway = await serve([], { secrets: { ...secrets, ...moreSecrets }, ...options });
  return {
    gateway,
    upstream,
    load: (...resources) => gateway.load(resources.flat()),
    provider: (id, spec = {}) =>
      provider(id, {
        type: "openai",
        baseUrl: `${upstream.url}/${id.replace("/", ".")}/v1`,
        credentials: [credential],
        ...spec,
      }),
    usage: async (namespace) =>
      (await gateway.get("/v1/usage", { authorization: `Bearer ${keyValue(namespace)}` })).json(),
    /** `code` is `ok` or the error's. `served` is the Provider and model that were called last, if any. */
    async ask(namespace, model, { body = {}, headers = {}, path = "/v1/chat/completions" } = {}) {
      const before = upstream.requests.length;
      const response = await request(gateway.url + path, {
        method: "POST",
        headers: { authorization: `Bearer ${keyValue(namespace)}`, ...headers },
        body: JSON.stringify({ model, messages: [{ role: "user", content: "Ask CUS-1." }], ...body }),
      });
      const { error } = (await response.body.json()) as any;
      const call = upstream.requests.slice(before).at(-1);
      const served = call && { provider: call.url.split("/")[1].replace(".", "/"), model: call.json.model };
      return {
        code: error ? (error.gateway_code ?? error.code ?? error.type) : "ok",
        message: error?.message,
        served,
      };
    },
  };
}

export const NO_MONEY = { usd: 0, per: "month" };
export const BLOCKS = { type: "pattern", pattern: "CUS-[0-9]", action: "block", appliesTo: "request" };
