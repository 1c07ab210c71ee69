import { createHash } from "node:crypto";

/** Letters and digits that stand for `text`, the same on every turn and every replica. */
export const digest = (text: string, length: number): string =>
  createHash("sha512").update(text).digest("base64").replace(/[+/=]/g, "").slice(0, length);
