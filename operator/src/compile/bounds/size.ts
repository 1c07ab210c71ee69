export const MAX_DEPTH = 128;

/** An empty list or mapping takes far more memory than its text. */
const CONTAINER_BYTES = 16;
const SCALAR_BYTES = 6;

/**
 * About the length of a value's JSON, with 16 bytes for each list and mapping. It stops counting once it is
 * past `most`, since a value that is shared many times can stand for gigabytes. Infinite past `MAX_DEPTH`.
 */
export function sizeOf(root: unknown, most = Number.POSITIVE_INFINITY): number {
  let size = 0;
  function add(value: unknown, depth: number): void {
    if (size > most) return;
    if (typeof value === "string") size += value.length + 3;
    else if (typeof value !== "object" || value === null) size += SCALAR_BYTES;
    else if (depth === MAX_DEPTH) size = Number.POSITIVE_INFINITY;
    else {
      size += CONTAINER_BYTES;
      if (Array.isArray(value)) for (const item of value) add(item, depth + 1);
      else addFields(value as Record<string, unknown>, depth + 1);
    }
  }
  function addFields(fields: Record<string, unknown>, depth: number): void {
    for (const name in fields) {
      if (fields[name] === undefined) continue;
      size += name.length + 3;
      add(fields[name], depth);
    }
  }
  add(root, 0);
  return size;
}

const sizes = new WeakMap<object, number>();

/** For what is never changed in place, as a spec. */
export function rememberedSizeOf(value: unknown): number {
  if (typeof value !== "object" || value === null) return sizeOf(value);
  const size = sizes.get(value) ?? sizeOf(value, 1e9);
  sizes.set(value, size);
  return size;
}
