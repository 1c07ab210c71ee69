import type { Call, Endpoint, Plan, PlanTarget } from "../endpoints/endpoint.ts";

/** `reread` gives the same call with another body. */
export type Planner = (target: PlanTarget, call: Call, reread: (body: Buffer) => Call) => Plan;

/** An endpoint whose every plan is made by `planner`, however later policies rewrite the request. */
export const withPlanner = (endpoint: Endpoint, planner: Planner): Endpoint => ({
  ...endpoint,
  read(incoming) {
    const read = endpoint.read(incoming);
    function planned(select: (call: Call) => Call): Call {
      const reread = (body: Buffer) => select(endpoint.read({ ...incoming, body }));
      return { ...select(read), plan: (target) => planner(target, select(read), reread) };
    }
    const asEvents = read.asEvents && {
      ...read.asEvents,
      call: planned((call) => call.asEvents?.call ?? call),
    };
    return { ...planned((call) => call), asEvents };
  },
});
