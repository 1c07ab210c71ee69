import { API_PREFIX, errorAnswer } from "../../admin/api/common.ts";
import { messageOf } from "../../controller/kube/api-error.ts";
import type { ReportOptions } from "../cluster/options.ts";
import { printable } from "../terminal.ts";

const PATIENCE_MS = 60_000;

export const WITHOUT_CLUSTER = "For serve, give --url http://127.0.0.1:9090 and set SIGNALBOX_ADMIN_TOKEN.";

type Query = Record<string, string | number | undefined>;

export interface Admin {
  /** Absent: all that the caller may see. */
  namespace?: string;
  get<T>(path: string, query?: Query): Promise<T>;
}

/** Runs `use` against `--url`, or else through a port-forward that ends with it. */
export async function withAdmin<T>(options: ReportOptions, use: (admin: Admin) => Promise<T>): Promise<T> {
  if (options.url) {
    // The kubeconfig's token opens the whole cluster, so it never goes to an address that was typed.
    const token = process.env.SIGNALBOX_ADMIN_TOKEN?.trim() ?? "";
    if (!/^[ -~]+$/.test(token))
      throw new Error(
        "--url needs SIGNALBOX_ADMIN_TOKEN: serve's own, or a token that the API server accepts.",
      );
    return use({ namespace: options.namespace, get: getter(options.url, token) });
  }
  const { openCluster } = await import("../cluster/cluster.ts");
  const { forwardPort } = await import("../cluster/port-forward.ts");
  const { tokenFor } = await import("../cluster/token.ts");
  const cluster = openCluster(options, WITHOUT_CLUSTER);
  const token = await tokenFor(cluster, options.serviceAccount);
  let problem: string | undefined;
  const onProblem = (message: string) => {
    problem = message;
  };
  const tunnel = await forwardPort(cluster, "admin", { systemNamespace: options.systemNamespace, onProblem });
  try {
    const namespace = options.allNamespaces ? undefined : cluster.namespace;
    return await use({ namespace, get: getter(tunnel.url, token) });
  } catch (error) {
    throw problem ? new Error(problem) : error;
  } finally {
    tunnel.close();
  }
}

function getter(url: string, token: string): Admin["get"] {
  const base = url.endsWith(API_PREFIX) ? url : url + API_PREFIX;
  return async <T>(path: string, query: Query = {}) => {
    const given = Object.entries(query).filter(([, value]) => value !== undefined);
    const search = new URLSearchParams(given.map(([name, value]): [string, string] => [name, String(value)]));
    const response = await fetch(`${base}${path}?${search}`, {
      headers: { authorization: `Bearer ${token}` },
      redirect: "error",
      signal: AbortSignal.timeout(PATIENCE_MS),
    }).catch((error: Error) => {
      throw new Error(
        `${url} does not answer: ${messageOf(error.cause ?? error)}. Check that it is running.`,
      );
    });
    const answer = await response.json().catch(() => undefined);
    if (response.ok && answer && typeof answer === "object") return answer as T;
    // The gateway's own errors have this shape too, but never this header.
    const isAdmin = response.headers.has("x-content-type-options");
    const refusal = isAdmin ? errorAnswer.safeParse(answer).data?.error : undefined;
    if (refusal) throw new Error(printable(`${refusal.message} [${refusal.code}]`));
    throw new Error(
      `${url} answered ${response.status}, and is not the admin API. ` +
        "Give the admin port, and start serve with SIGNALBOX_ADMIN_TOKEN.",
    );
  };
}
