import { until } from "../processes/until.ts";

async function revisionAt(adminAddress: string): Promise<unknown> {
  const response = await fetch(`http://${adminAddress}/status`, { signal: AbortSignal.timeout(5_000) });
  return ((await response.json()) as { revision: unknown }).revision;
}

/** Makes a change, and waits until every gateway has left the revision that it served before. */
export async function untilReloaded(adminAddresses: string[], change: () => unknown): Promise<void> {
  const revisions = () => Promise.all(adminAddresses.map(revisionAt));
  const before = await revisions();
  await change();
  await until("every gateway to reload", async () =>
    (await revisions()).every((now) => !before.includes(now)),
  );
}
