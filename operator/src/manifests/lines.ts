import { EVENT_ID, type Event, getScalarValue } from "js-yaml";
import type { FieldPath } from "../compile/field-path.ts";

export interface LineNode {
  line: number;
  children?: Map<string | number, LineNode>;
}

/** The line of the field, or of the nearest one above it that the file has. */
export function lineOf(root: LineNode, path: FieldPath): number {
  let node = root;
  for (const step of path) {
    const child = node.children?.get(step);
    if (!child) break;
    node = child;
  }
  return node.line;
}

/** A tree of line numbers for each document, in the shape of its value. */
export function lineTrees(text: string, events: Event[]): LineNode[] {
  let next = 0;
  let line = 1;
  let lineEnd = text.indexOf("\n");

  // Events come in the order of the text, so one pass over it finds every line.
  function lineAt(offset: number): number {
    while (lineEnd >= 0 && lineEnd < offset) {
      line += 1;
      lineEnd = text.indexOf("\n", lineEnd + 1);
    }
    return line;
  }

  function hasMore(): boolean {
    if (events[next] && events[next]?.type !== EVENT_ID.POP) return true;
    next += 1;
    return false;
  }

  function readNode(): LineNode {
    const event = events[next++];
    if (event?.type === EVENT_ID.SCALAR) return { line: lineAt(event.valueStart) };
    if (event?.type === EVENT_ID.ALIAS) return { line: lineAt(event.anchorStart) };
    const children = new Map<string | number, LineNode>();
    const node = { line: event && "start" in event ? lineAt(event.start) : line, children };
    while (hasMore()) {
      if (event?.type !== EVENT_ID.MAPPING) {
        children.set(children.size, readNode());
        continue;
      }
      const key = events[next];
      const keyLine = readNode().line;
      children.set(key?.type === EVENT_ID.SCALAR ? getScalarValue(text, key) : "", {
        ...readNode(),
        line: keyLine,
      });
    }
    return node;
  }

  const documents: LineNode[] = [];
  while (next < events.length) documents.push(readNode().children?.get(0) ?? { line });
  return documents;
}
