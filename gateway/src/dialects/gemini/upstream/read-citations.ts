import { asNumber, asObject, asObjects, asString, type JsonObject } from "../../../json/values.ts";
import type { Citation } from "../../neutral/content.ts";

/** A candidate's grounding and recited sources. Gemini's spans count UTF-8 bytes of `text`. */
export function readCitations(candidate: JsonObject, text: string): Citation[] {
  const bytes = Buffer.from(text);
  const position = (offset: unknown) => bytes.toString("utf8", 0, asNumber(offset) ?? 0).length;
  const citation = (source: JsonObject, span: JsonObject | undefined): Citation => ({
    url: asString(source.uri),
    title: asString(source.title),
    citedText: asString(source.text),
    start: position(span?.startIndex),
    end: span?.endIndex === undefined ? undefined : position(span.endIndex),
  });

  const grounding = asObject(candidate.groundingMetadata);
  // A chunk holds one source, under the name of its kind.
  const sources = asObjects(grounding?.groundingChunks).map((chunk) => asObjects(Object.values(chunk))[0]);
  const grounded = asObjects(grounding?.groundingSupports).flatMap(({ segment, groundingChunkIndices }) =>
    [groundingChunkIndices].flat().flatMap((index) => {
      const source = sources[asNumber(index) ?? -1];
      return source ? citation(source, asObject(segment)) : [];
    }),
  );
  const recitation = asObject(candidate.citationMetadata);
  const recited = asObjects(recitation?.citationSources ?? recitation?.citations).filter(({ uri }) => uri);
  return [...grounded, ...recited.map((source) => citation(source, source))];
}
