import type { Citation } from "../neutral/content.ts";
import type { PartEvent } from "../neutral/response.ts";

export type PlacedCitation = Citation & { start: number; end: number };

/** Joins an answer's text, for dialects that place citations in the whole of it and not in one part. */
export class CitedText {
  text = "";
  private part = { start: 0, end: 0 };
  private partIsOpen = false;
  private readonly cited: { citation: Citation; part: { start: number; end: number } }[] = [];

  see(event: PartEvent): void {
    if (event.type === "citation") {
      this.cited.push({ citation: event.citation, part: this.part });
      return;
    }
    if (event.type === "text") {
      if (!this.partIsOpen) this.part = { start: this.text.length, end: 0 };
      this.text += event.text;
      this.part.end = this.text.length;
    }
    this.partIsOpen = event.type === "text";
  }

  citations(): PlacedCitation[] {
    return this.cited.map(({ citation, part }) => ({
      ...citation,
      start: part.start + (citation.start ?? 0),
      end: citation.end === undefined ? part.end : part.start + citation.end,
    }));
  }
}
