/** Where entries are kept. It bounds its own size, and never fails: what it cannot give is a miss. */
export interface Shelf {
  get(id: string): Promise<Buffer | undefined>;
  put(id: string, bytes: Buffer, ttlMs: number, namespace: string): Promise<void>;
  /** Tells other pods that this one fetches the entry. Undefined if another does; else the way to end that. */
  claim(id: string): Promise<(() => Promise<void>) | undefined>;
  isClaimed(id: string): Promise<boolean>;
}

/** What an entry costs beyond its bytes. */
export const ENTRY_OVERHEAD_BYTES = 512;
