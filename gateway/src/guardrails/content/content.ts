import type { Incoming } from "../../endpoints/endpoint.ts";
import { type Form, writeForm } from "../../endpoints/forward/form.ts";
import { isForm, readForm } from "../../endpoints/forward/read-form.ts";
import { gathering, type OpenFilter } from "../text/filter.ts";
import { EventRewriter } from "./events.ts";
import { rewriteJson } from "./json.ts";
import type { JsonSource } from "./json-texts.ts";

/** Passes each text of a whole request or answer through a filter. Gives `content` itself if none changed. */
export type Rewrite<T> = (content: T, open: OpenFilter) => T;

/** For a body that is JSON or a form. */
export function rewriteRequest(incoming: Incoming, open: OpenFilter, known?: JsonSource): Incoming {
  if (!isForm(incoming)) {
    const body = rewriteJson(incoming.body, open, known);
    return body === incoming.body ? incoming : { ...incoming, body };
  }
  const form = readForm(incoming);
  const rewritten: Form = form.map((part) => {
    const isText = part.filename === undefined && !/^model(?:_id)?$/.test(part.name);
    const data = isText ? rewritePlain(part.data, open) : part.data;
    return data === part.data ? part : { ...part, data };
  });
  if (rewritten.every((part, at) => part === form[at])) return incoming;
  const { contentType, body } = writeForm(rewritten);
  return { ...incoming, headers: { ...incoming.headers, "content-type": contentType }, body };
}

export const rewritePlain: Rewrite<Buffer> = (bytes, open) => {
  const text = bytes.toString();
  const filtered = open({ isSealed: false }).end(text);
  return filtered === text ? bytes : Buffer.from(filtered);
};

/** For a stream that has been gathered. Each text ends up in one event. */
export const rewriteEvents: Rewrite<Buffer> = (bytes, open) => {
  const rewriter = new EventRewriter((traits) => gathering((text) => open(traits).end(text)));
  rewriter.push(bytes);
  rewriter.end();
  return Buffer.from(rewriter.take());
};
