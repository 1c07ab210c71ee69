import { PassThrough } from "node:stream";
import { NDJSON, type RerateProgress } from "../api/rerate.ts";
import { USAGE_GROUPS } from "../api/usage.ts";
import type { Handlers } from "../http/call.ts";
import { toAdminError } from "../http/errors.ts";
import { demand } from "../scope.ts";
import { isDryRun } from "./action.ts";
import { periodOf } from "./ledger.ts";

const AUDIT_WAIT_MS = 5000;

export const rerateHandlers: Handlers<"rerate"> = {
  async rerate({ site, session, share, query, request, reply }) {
    await demand(session, "create", "adjustments", query.namespace);
    const period = periodOf(query);
    const { Rerate } = await import("../rerate/run.ts");
    await site.flush?.();
    // The change of price then stands before its adjustments in the trail.
    await site.trail.flush(AUDIT_WAIT_MS);
    const job = {
      filters: Object.fromEntries(USAGE_GROUPS.map((group) => [group, query[group]])),
      period,
      providers: await site.providers(),
      user: session.user,
      dryRun: isDryRun(query),
      share,
    };
    const run = (onProgress: (progress: RerateProgress) => void) =>
      new Rerate(site, { ...job, onProgress }).run();
    if (!request.headers.accept?.includes(NDJSON)) return run(() => {});

    const lines = new PassThrough();
    const send = (line: object) => lines.write(`${JSON.stringify(line)}\n`);
    void run((progress) => lines.writableNeedDrain || send({ progress }))
      .catch((thrown) => {
        const { code, message } = toAdminError(thrown, site.log);
        return { error: { code, message } };
      })
      .then((last) => {
        send(last);
        lines.end();
      });
    await reply.type(NDJSON).send(lines);
    return undefined;
  },
};
