import { z } from "zod";
import type { JsonObject } from "../../json/values.ts";
import { asLabel, Undecided } from "../detectors/detector.ts";
import type { NamedValue } from "../detectors/values.ts";
import type { Verdict } from "./verdict.ts";

interface Format {
  write(texts: string[], about: JsonObject, parameters?: JsonObject): JsonObject;
  read(answer: unknown, texts: string[]): Verdict;
}

const MAX_VALUES = 1000;
const BETWEEN_TEXTS = "\n\n";

const signalboxAnswer = z.object({
  flagged: z.boolean(),
  matches: z.array(z.object({ text: z.string().min(1), label: z.string().min(1).nullish() })).nullish(),
});
const presidioAnswer = z.array(
  z.object({ entity_type: z.string().min(1), start: z.int().min(0), end: z.int() }),
);

function parse<T>(schema: z.ZodType<T>, answer: unknown, expected: string): T {
  const { data } = schema.safeParse(answer);
  if (data === undefined) throw new Undecided(`its webhook's answer is not ${expected}`);
  return data;
}

function distinct(values: NamedValue[]): NamedValue[] {
  const byText = new Map(values.map((value) => [value.text, value]));
  if (byText.size > MAX_VALUES) throw new Undecided(`its webhook named over ${MAX_VALUES} values`);
  return [...byText.values()];
}

const signalbox: Format = {
  write: (texts, about, parameters) => ({ ...parameters, version: 1, ...about, texts }),
  read(answer, texts) {
    const { flagged, matches } = parse(
      signalboxAnswer,
      answer,
      '{"flagged": true or false, "matches": [...]}',
    );
    const values = distinct(
      (matches ?? []).map(({ text, label }) => ({ text, label: asLabel(label ?? "value") })),
    );
    if (!values.every((value) => texts.some((text) => text.includes(value.text))))
      throw new Undecided("its webhook named a match that is in no text");
    return { isFlagged: flagged || values.length > 0, values };
  },
};

const presidio: Format = {
  write: (texts, _about, parameters) => ({ language: "en", ...parameters, text: texts.join(BETWEEN_TEXTS) }),
  read(answer, texts) {
    const results = parse(presidioAnswer, answer, "Presidio's list of results");
    // Python counts code points.
    const characters = results.length > 0 ? [...texts.join(BETWEEN_TEXTS)] : [];
    const values = results.flatMap(({ entity_type, start, end }) =>
      characters
        .slice(start, end)
        .join("")
        .split(BETWEEN_TEXTS)
        .flatMap((piece) => (piece.trim() ? { text: piece.trim(), label: asLabel(entity_type) } : [])),
    );
    return { isFlagged: results.length > 0, values: distinct(values) };
  },
};

export const WEBHOOK_FORMATS = { signalbox, presidio };
