import { expect } from "vitest";
import { served } from "../support/served.ts";

/** As `served`, with a ledger. `record(n)` waits for the record of the nth request. */
export async function metered(type, answer, options = {}) {
  const records = [];
  const ledger = { sink: async (batch) => void records.push(...batch) };
  const rig = await served(type, answer, { ...options, ledger });
  async function record(index = 0) {
    await expect.poll(() => records[index], { timeout: 30_000, interval: 20 }).toBeDefined();
    return records[index];
  }
  return { ...rig, records, record };
}

/** Lets bytes that were written on loopback be read in this same process. */
export async function letBytesArrive() {
  for (let turn = 0; turn < 4; turn++) await new Promise(setImmediate);
}
