import { createCipheriv, createDecipheriv, createHmac, randomBytes } from "node:crypto";
import type { Clock } from "../clock.ts";
import type { Shelf } from "./shelf.ts";

/** An entry is this byte, a nonce, a tag, and the encrypted time of writing and content. */
const FORMAT = 1;
const CIPHER = "aes-256-gcm";
const NONCE_END = 13;
const TAG_END = 29;
const TIME_BYTES = 8;

export interface Kept {
  content: Buffer;
  ageMs: number;
}

/** One namespace's view of a shelf. Whoever else can read or write the store learns nothing and plants nothing. */
export class Vault {
  private readonly shelf: Shelf;
  private readonly clock: Clock;
  private readonly ttlMs: number;
  private readonly namespace: string;
  private readonly key: Buffer;

  constructor(shelf: Shelf, clock: Clock, tenantKey: string, ttlMs: number, namespace: string) {
    this.shelf = shelf;
    this.clock = clock;
    this.ttlMs = ttlMs;
    this.namespace = namespace;
    this.key = createHmac("sha256", tenantKey).update("cache entries").digest();
  }

  async get(id: string): Promise<Kept | undefined> {
    const sealed = await this.shelf.get(id);
    const plain = sealed?.[0] === FORMAT ? this.open(id, sealed) : undefined;
    if (!plain) return undefined;
    const ageMs = Math.max(0, this.clock.now() - plain.readDoubleBE());
    return ageMs < this.ttlMs ? { content: plain.subarray(TIME_BYTES), ageMs } : undefined;
  }

  put(id: string, content: Buffer): Promise<void> {
    const time = Buffer.alloc(TIME_BYTES);
    time.writeDoubleBE(this.clock.now());
    const nonce = randomBytes(NONCE_END - 1);
    const cipher = createCipheriv(CIPHER, this.key, nonce).setAAD(Buffer.from(id));
    const encrypted = [cipher.update(time), cipher.update(content), cipher.final()];
    const sealed = Buffer.concat([Buffer.of(FORMAT), nonce, cipher.getAuthTag(), ...encrypted]);
    return this.shelf.put(id, sealed, this.ttlMs, this.namespace);
  }

  private open(id: string, sealed: Buffer): Buffer | undefined {
    if (sealed.length < TAG_END + TIME_BYTES) return undefined;
    const decipher = createDecipheriv(CIPHER, this.key, sealed.subarray(1, NONCE_END));
    decipher.setAAD(Buffer.from(id)).setAuthTag(sealed.subarray(NONCE_END, TAG_END));
    try {
      return Buffer.concat([decipher.update(sealed.subarray(TAG_END)), decipher.final()]);
    } catch {
      return undefined;
    }
  }
}
