import type { StreamReader } from "../../dialects/dialect.ts";
import { parseEvent, readEvents } from "../../dialects/sse.ts";
import { type JsonObject, stringifyJson } from "../../json/values.ts";
import type { Filter, OpenFilter } from "../text/filter.ts";
import { type Delta, readDeltas } from "./deltas.ts";
import { rewriteJson } from "./json.ts";

interface Channel {
  filter: Filter;
  latest: Delta;
  eventName: string | undefined;
  /** Kept for arguments alone. */
  said: string;
}

const LAST_EVENTS = /^(?:response\.(?:completed|incomplete|failed)|message_delta)$/;

const idOf = ({ group, channel }: Delta): string => `${group} ${channel}`;

/** Passes each text of a stream of server-sent events through a filter of its own. */
export class EventRewriter {
  private readonly open: OpenFilter;
  private readonly prepare: ((event: JsonObject) => void) | undefined;
  private readonly reader: StreamReader = readEvents((data, name) => this.see(data, name));
  private readonly channels = new Map<string, Channel>();
  private sequence: number | undefined;
  private output = "";

  constructor(open: OpenFilter, prepare?: (event: JsonObject) => void) {
    this.open = open;
    this.prepare = prepare;
  }

  push(bytes: Buffer | string): void {
    this.reader.push(typeof bytes === "string" ? Buffer.from(bytes) : bytes);
  }

  end(): void {
    this.reader.end();
    this.flush(() => true);
  }

  /** The whole events that are ready. */
  take(): string {
    const { output } = this;
    this.output = "";
    return output;
  }

  private see(data: string, name: string | undefined): void {
    if (data === "[DONE]") {
      this.flush(() => true);
      this.output += "data: [DONE]\n\n";
      return;
    }
    const { event, pieces } = this.withoutPieces(parseEvent(data));
    const { deltas, ends, omit } = readDeltas(event);
    const lastOfChannel = new Map(deltas.flatMap((delta, at) => (pieces[at] ? [[idOf(delta), delta]] : [])));
    const busyGroups = new Set([...lastOfChannel.values()].map(({ group }) => group));
    const isLast = LAST_EVENTS.test(String(event.type));
    // What is held goes out before its end is announced, and before the text that follows it.
    this.flush(
      ({ latest, said }, id) =>
        !lastOfChannel.has(id) &&
        (isLast || ends.includes(latest.group) || (busyGroups.has(latest.group) && !isUnfinishedJson(said))),
    );
    deltas.forEach((delta, at) => {
      const piece = pieces[at];
      const isOver = ends.includes(delta.group) && lastOfChannel.get(idOf(delta)) === delta;
      if (piece) delta.holder[delta.field] = this.filter(delta, piece, name, isOver);
    });
    const held = deltas.filter(({ holder, field }, at) => pieces[at] && holder[field] === "");
    if (held.length === 0 || (omit?.(held) ?? true)) this.write(event, name);
  }

  /** Takes the pieces out of an event, and filters all that is left of it. */
  private withoutPieces(event: JsonObject): { event: JsonObject; pieces: string[] } {
    this.prepare?.(event);
    const pieces = readDeltas(event).deltas.map(({ holder, field }) => {
      const piece = holder[field] as string;
      holder[field] = "";
      return piece;
    });
    const rest = Buffer.from(stringifyJson(event));
    const filtered = rewriteJson(rest, this.open);
    return { event: filtered === rest ? event : parseEvent(filtered.toString()), pieces };
  }

  private filter(delta: Delta, piece: string, eventName: string | undefined, isOver: boolean): string {
    const id = idOf(delta);
    const { filter, said } = this.channels.get(id) ?? {
      filter: this.open({ isSealed: delta.isSealed === true }),
      said: "",
    };
    if (isOver) {
      this.channels.delete(id);
      return filter.end(piece);
    }
    this.channels.set(id, { filter, latest: delta, eventName, said: delta.isArguments ? said + piece : "" });
    return filter.push(piece);
  }

  private flush(isOver: (channel: Channel, id: string) => boolean): void {
    for (const [id, channel] of this.channels) {
      if (!isOver(channel, id)) continue;
      this.channels.delete(id);
      const rest = channel.filter.end("");
      if (rest !== "") this.write(channel.latest.carrier(rest), channel.eventName);
    }
  }

  private write(event: JsonObject, name: string | undefined): void {
    if (typeof event.sequence_number === "number") {
      this.sequence = this.sequence === undefined ? event.sequence_number : this.sequence + 1;
      event.sequence_number = this.sequence;
    }
    this.output += `${name ? `event: ${name}\n` : ""}data: ${stringifyJson(event)}\n\n`;
  }
}

function isUnfinishedJson(text: string): boolean {
  if (!text.trimEnd().endsWith("}")) return text !== "";
  try {
    JSON.parse(text);
    return false;
  } catch {
    return true;
  }
}
