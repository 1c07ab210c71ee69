import type { Signature } from "../neutral/content.ts";
import { type Carried, isWrapped, unwrap, wrap } from "./envelope.ts";

type Issuer = Signature["issuer"];

/** The value for a signature field that belongs to `native`. Its own stay bare, so that they pass through. */
export function wrapSignature(signature: Signature | undefined, native: Issuer): string {
  return signature?.issuer === native ? signature.value : wrap({ signature });
}

/** Reads a signature field that belongs to `native`. Undefined for a damaged value. */
export function unwrapSignature(value: string, native: Issuer): Carried | undefined {
  return isWrapped(value) ? unwrap(value) : { signature: { issuer: native, value } };
}
