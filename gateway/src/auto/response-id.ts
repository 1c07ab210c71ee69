import type { Endpoint, Plan } from "../endpoints/endpoint.ts";

const RESPONSE_ID = /"id"\s*:\s*"(resp_[^"\\]+)"/;

/** Tells the id of each Responses answer, as the client gets it. */
export function noticingId(endpoint: Endpoint, notice: (id: string) => void): Endpoint {
  let isNoticed = false;
  function look(bytes: Buffer | string): void {
    const id = isNoticed ? undefined : RESPONSE_ID.exec(bytes.toString())?.[1];
    if (!id) return;
    isNoticed = true;
    notice(id);
  }
  function watched(plan: Plan): Plan {
    if ("readAnswer" in plan) {
      const readAnswer: typeof plan.readAnswer = (...read) => {
        const answer = plan.readAnswer(...read);
        if ("body" in answer) look(answer.body);
        return answer;
      };
      return { ...plan, readAnswer };
    }
    const relay: typeof plan.relay = (...opening) => {
      const inner = plan.relay(...opening);
      const push = inner.push.bind(inner);
      // An attempt that failed may have given an id of its own.
      isNoticed = false;
      inner.push = (chunk, write) =>
        push(chunk, (bytes) => {
          look(bytes);
          write(bytes);
        });
      return inner;
    };
    return { ...plan, relay };
  }
  return {
    ...endpoint,
    read(incoming) {
      const call = endpoint.read(incoming);
      return { ...call, plan: (target) => watched(call.plan(target)) };
    },
  };
}
