import { USAGE_GROUPS } from "../api/usage.ts";
import type { Handlers } from "../http/call.ts";
import { answerJob } from "../http/progress.ts";
import { demand } from "../scope.ts";
import { withStoredNames } from "../stored-names.ts";
import { isDryRun } from "./action.ts";
import { periodOf } from "./ledger.ts";

const AUDIT_WAIT_MS = 5000;

export const rerateHandlers: Handlers<"rerate"> = {
  async rerate(call) {
    const { site, session, share, query } = call;
    await demand(session, "create", "adjustments", query.namespace);
    const period = periodOf(query);
    const { Rerate } = await import("../rerate/run.ts");
    await site.flush?.();
    // The change of price then stands before its adjustments in the trail.
    await site.trail.flush(AUDIT_WAIT_MS);
    const filters = Object.fromEntries(USAGE_GROUPS.map((group) => [group, query[group]]));
    const job = {
      filters: await withStoredNames(site, query.namespace ? [query.namespace] : "all", filters),
      period,
      providers: await site.providers(),
      user: session.user,
      dryRun: isDryRun(query),
      share,
    };
    return answerJob(call, (onProgress) => new Rerate(site, { ...job, onProgress }).run());
  },
};
