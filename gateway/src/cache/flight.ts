import type { Exchange } from "../request/exchange.ts";
import type { CacheState } from "./state.ts";

const POLL_MS = 100;

export type Land = () => Promise<void>;

/**
 * Waits while another request, on this pod or any, fetches the entry. If none does, this one now does, and must
 * call the result when it is over. Either way the entry may be there afterwards.
 */
export async function joinFlight(
  exchange: Exchange,
  { shelf, flights }: CacheState,
  id: string,
  patienceMs: number,
): Promise<Land | undefined> {
  const { clock } = exchange.runtime;
  const ahead = flights.get(id);
  if (ahead) {
    let cancelTimer = () => {};
    await new Promise<void>((resolve, reject) => {
      cancelTimer = clock.after(patienceMs, resolve);
      exchange.onInterrupt(reject);
      ahead.then(resolve);
    }).finally(() => cancelTimer());
    return undefined;
  }

  let wakeOthers = () => {};
  const flight = new Promise<void>((resolve) => {
    wakeOthers = resolve;
  });
  flights.set(id, flight);
  let release: Land | undefined;
  const land = async (): Promise<void> => {
    await release?.();
    flights.delete(id);
    wakeOthers();
  };
  try {
    const deadlineMs = clock.now() + patienceMs;
    release = await shelf.claim(id);
    if (release) return land;
    // Those who waited for a request that failed go upstream together, not one after another.
    while (clock.now() < deadlineMs && (await shelf.isClaimed(id))) await exchange.wait(POLL_MS);
    return land;
  } catch (error) {
    await land();
    throw error;
  }
}
