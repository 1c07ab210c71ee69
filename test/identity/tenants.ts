import { expect } from "vitest";
import { HI, says } from "../support/chat.ts";
import { gatewayKey, provider, routingConfig, serve } from "../support/gateway.ts";
import { manualClock } from "../support/manual-clock.ts";
import { startUpstream } from "../support/upstream.ts";

/** Serves GatewayKeys, given as specs by id. Each of three namespaces has a config named `main`. */
export async function serveKeys(keys, options = {}) {
  const upstream = await startUpstream(says("ok"));
  const clock = manualClock();
  const resourcesOf = (specs) => [
    provider("shared", {
      type: "vllm",
      baseUrl: upstream.url,
      sharedWith: "*",
      callerCredentials: "allowed",
    }),
    ...["default", "team-a", "team-b"].map((namespace) =>
      routingConfig(`${namespace}/main`, {
        sharedWith: "*",
        models: [{ name: "chat", targets: [{ provider: "default/shared", model: "m" }] }],
      }),
    ),
    ...(options.more ?? []),
    ...Object.entries(specs).map(([id, { creationTimestamp, ...spec }]) => ({
      ...gatewayKey(id, { routingConfig: "main", ...spec }),
      creationTimestamp,
    })),
  ];
  const gateway = await serve(resourcesOf(keys), { clock, ...options });

  /** Resolves to the request's log line, with the error's message and `who`: the key's id, or the error's code. */
  async function call(value, { headers = {}, body = {}, front = "" } = {}) {
    const all = { authorization: `Bearer ${value}`, ...headers };
    const response = await gateway.post(`${front}/v1/chat/completions`, { ...HI, ...body }, all);
    const { error } = await response.json();
    const find = () => gateway.logs.find((line) => line.requestId === response.headers.get("x-request-id"));
    await expect.poll(find).toBeDefined();
    return { ...find(), message: error?.message, who: error?.code ?? `${find().tenant}/${find().key}` };
  }
  return {
    gateway,
    clock,
    upstream,
    call,
    who: async (...args) => (await call(...args)).who,
    reload: (specs = keys) => gateway.load(resourcesOf(specs)),
  };
}

export const reasonsOf = (verdicts) =>
  Object.fromEntries(
    verdicts.flatMap(({ namespace, name, problems }) =>
      problems.map(({ reason }) => [`${namespace}/${name}`, reason]),
    ),
  );
