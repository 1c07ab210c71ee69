import { type Carried, unwrapCallId, unwrapSignature } from "../carry/index.ts";
import { asKey } from "../long-keys.ts";
import type { Signature } from "../neutral/content.ts";
import type { Fields } from "./fields.ts";

// What a damaged value carried is named as dropped. A refusal would end the conversation for good,
// since the client sends the same history on every turn.

export function readCallId(fields: Fields, name: string): Carried & { id: string } {
  const { id, carried, damaged } = unwrapCallId(fields.word(name));
  if (damaged) fields.drop(name);
  return { ...carried, id: asKey(id) };
}

export function readSignature(fields: Fields, name: string, native: Signature["issuer"]): Carried {
  const value = fields.string(name);
  const carried = value ? unwrapSignature(value, native) : {};
  if (!carried) fields.drop(name);
  return carried ?? {};
}
