import { CARRY_MARKER, type Carried, unwrap, wrap } from "./envelope.ts";

const SEPARATOR = `_${CARRY_MARKER}`;

export interface UnwrappedId {
  /** As the provider issued it. */
  id: string;
  carried: Carried;
  /** The id was cut or altered, and what it carried is lost. */
  damaged: boolean;
}

/** An id of `[A-Za-z0-9_-]` alone. It begins with the call's own, which so outlives a client that cuts ids. */
export function wrapCallId(id: string, carried: Carried): string {
  const safe = id.replace(/[^\w-]/g, "_");
  const content = { ...carried, id: safe === id ? undefined : id };
  if (Object.values(content).every((value) => value === undefined)) return id;
  return `${safe}_${wrap(content, "base64url")}`;
}

/** The start of a wrapped id, which every provider's pattern for ids allows. Any other id is unchanged. */
export function bareCallId(id: string): string {
  const end = id.indexOf(SEPARATOR);
  return end > 0 ? id.slice(0, end) : id;
}

/** Takes any id: one that is not wrapped carries nothing. */
export function unwrapCallId(id: string): UnwrappedId {
  const bare = bareCallId(id);
  if (bare === id) return { id, carried: {}, damaged: false };
  const carried = unwrap(id.slice(bare.length + 1));
  return { id: carried?.id ?? bare, carried: carried ?? {}, damaged: !carried };
}
