export { Backlog, restoreBacklog } from "./backlog.ts";
export { bareCallId, unwrapCallId, wrapCallId } from "./call-id.ts";
export { CARRY_MARKER, type Carried, isWrapped, unwrap, wrap } from "./envelope.ts";
export { unwrapSignature, wrapSignature } from "./signature.ts";
