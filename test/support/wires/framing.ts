import { EventStreamCodec } from "@smithy/eventstream-codec";

export const SIGNATURE = "c2lnbmVk";

export const dataEvent = (json) => `data: ${JSON.stringify(json)}\n\n`;
export const typedEvent = (json) => `event: ${json.type}\n${dataEvent(json)}`;

/** A call's arguments as JSON text, in two pieces. */
export function halves(args) {
  const text = JSON.stringify(args);
  return [text.slice(0, 2), text.slice(2)];
}

/** AWS's own, so that the gateway's reader is checked against another implementation. */
export const awsCodec = new EventStreamCodec(
  (bytes) => Buffer.from(bytes).toString(),
  (text) => Buffer.from(text),
);

export function awsFrame(name, json, kind = "event") {
  const headers = {
    [`:${kind}-type`]: { type: "string", value: name },
    ":message-type": { type: "string", value: kind },
  };
  return Buffer.from(awsCodec.encode({ headers, body: Buffer.from(JSON.stringify(json)) }));
}

/** Makes a function of an answer's `tokens` that gives its usage, if it has any. */
export const usageAs = (write) => (tokens) => (tokens ? write(...tokens) : undefined);
