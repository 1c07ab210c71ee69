import { type Delta, readDeltas } from "../../guardrails/content/deltas.ts";
import type { JsonObject } from "../../json/values.ts";

const MAX_EVENTS = 200;

/** A stream's events, with each text gathered in the first that has it: no detector finds a value in pieces. */
export class JoinedEvents {
  readonly events: JsonObject[] = [];
  isCut = false;
  readonly #firsts = new Map<string, Delta>();
  readonly #maxTextLength: number;

  constructor(maxTextLength: number) {
    this.#maxTextLength = maxTextLength;
  }

  add(event: JsonObject): void {
    const { deltas, ends } = readDeltas(event);
    let isNews = deltas.length === 0 || ends.length > 0;
    const hasRoom = this.events.length < MAX_EVENTS;
    for (const delta of deltas) {
      const id = `${delta.group} ${delta.channel}`;
      const first = this.#firsts.get(id);
      if (first) this.#move(delta, first);
      else if (hasRoom) this.#firsts.set(id, delta);
      isNews ||= !first;
    }
    if (isNews && hasRoom) this.events.push(event);
    else if (isNews) this.isCut = true;
  }

  #move(from: Delta, to: Delta): void {
    const text = String(to.holder[to.field]);
    if (text.length < this.#maxTextLength) to.holder[to.field] = text + from.holder[from.field];
    else this.isCut = true;
    from.holder[from.field] = "";
  }
}
