import { OTHER } from "../../../../gateway/src/ledger/bounded-record.ts";
import { AdminError } from "../admin-error.ts";
import type { Handlers } from "../http/call.ts";
import { answerJob } from "../http/progress.ts";
import { ERASED } from "../ledger/erasures.ts";
import { demand } from "../scope.ts";
import { formsOf } from "../stored-names.ts";
import { isDryRun } from "./action.ts";

export const eraseHandlers: Handlers<"erase"> = {
  async erase(call) {
    const { site, session, share, query, body } = call;
    const { namespace } = query;
    await demand(session, "create", "erasures", namespace);
    if (body.user === ERASED || body.user === OTHER)
      throw new AdminError("invalid_request", `user: ${body.user} stands for many users. Name one.`);
    const names = await formsOf(site, [namespace], body.user);
    const { Erase } = await import("../erase/run.ts");
    await site.flush?.();
    await site.drain?.(share.signal);
    const job = { namespace, names, user: session.user, nowMs: Date.now(), dryRun: isDryRun(query), share };
    return answerJob(call, (onProgress) => new Erase(site, { ...job, onProgress }).run());
  },
};
