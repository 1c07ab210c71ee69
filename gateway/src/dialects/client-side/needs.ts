import { asObjects, type JsonObject } from "../../json/values.ts";

/** Whether any of the items, or of the parts nested in their `content` or `output`, has one of the types. */
export function holdsPart(items: unknown, ...types: string[]): boolean {
  const holds = (item: JsonObject) =>
    types.includes(item.type as string) || holdsPart(item.content ?? item.output, ...types);
  return asObjects(items).some(holds);
}
