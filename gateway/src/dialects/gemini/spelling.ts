import { asObjects, isObject, type JsonObject } from "../../json/values.ts";

// Google's APIs take each field in camelCase or snake_case, and one object in place of a list.

export const snakeCase = (name: string): string =>
  name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

export const fieldOf = (object: JsonObject | undefined, name: string): unknown =>
  object?.[name] ?? object?.[snakeCase(name)];

export const listOf = (value: unknown): JsonObject[] => (isObject(value) ? [value] : asObjects(value));

export const partsOf = (contents: unknown): JsonObject[] =>
  listOf(contents).flatMap(({ parts }) => listOf(parts));
