import { Agent, request } from "undici";
import { PREVIOUS_KEY_USE_METRIC } from "../../../../crds/src/snapshot/identity.ts";

const TIMEOUT_MS = 2_000;
const SAMPLE = /^\w+\{tenant="([^"]+)",key="([^"]+)"\} ([\d.]+)$/gm;

const dispatcher = new Agent({ maxResponseSize: 8 * 1024 * 1024 });

/** When the pod last saw each key's previous value, by the key's id. A pod that does not answer saw none. */
export async function askPreviousKeyUse(statusUrl: string): Promise<[id: string, usedAtMs: number][]> {
  const url = new URL(`/metrics?name[]=${PREVIOUS_KEY_USE_METRIC}`, statusUrl);
  const text = await request(url, { dispatcher, signal: AbortSignal.timeout(TIMEOUT_MS) })
    .then(({ body }) => body.text())
    .catch(() => "");
  return [...text.matchAll(SAMPLE)]
    .filter(([line]) => line.startsWith(PREVIOUS_KEY_USE_METRIC))
    .map(([, tenant, key, seconds]) => [`${tenant}/${key}`, Math.round(Number(seconds) * 1000)]);
}
