import { ENTRY_OVERHEAD_BYTES, type Shelf } from "./shelf.ts";

const MAX_BYTES = 32 * 1024 * 1024;

/** For a gateway with no store. The oldest entries make room. An entry tells its reader when it has expired. */
export class MemoryShelf implements Shelf {
  private readonly entries = new Map<string, Uint8Array>();
  private bytes = 0;

  async get(id: string): Promise<Buffer | undefined> {
    const entry = this.entries.get(id);
    return entry && Buffer.from(entry.buffer);
  }

  async put(id: string, bytes: Buffer): Promise<void> {
    this.remove(id);
    // A copy, since a small buffer would keep the whole pool that it was cut from.
    this.entries.set(id, new Uint8Array(bytes));
    this.bytes += bytes.length + ENTRY_OVERHEAD_BYTES;
    for (const oldest of this.entries.keys()) {
      if (this.bytes <= MAX_BYTES) break;
      this.remove(oldest);
    }
  }

  async claim() {
    return async () => {};
  }

  async isClaimed() {
    return false;
  }

  private remove(id: string): void {
    const entry = this.entries.get(id);
    if (entry) this.bytes -= entry.length + ENTRY_OVERHEAD_BYTES;
    this.entries.delete(id);
  }
}
