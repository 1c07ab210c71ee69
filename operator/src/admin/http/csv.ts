import { Readable } from "node:stream";
import type { FastifyReply, FastifyRequest } from "fastify";
import type { Share } from "./admission.ts";

/** Without it, Excel does not read the file as UTF-8. */
const BYTE_ORDER_MARK = "\ufeff";
const CHUNK_BYTES = 64 * 1024;
const STARTS_FORMULA = /^(?:[\t\r\n]|\s*[-=+@＝＋－＠])/;

export const wantsCsv = ({ headers }: FastifyRequest, format: string | undefined): boolean =>
  format ? format === "csv" : /^\s*text\/csv\b/i.test(headers.accept ?? "");

function cellOf(value: unknown): string {
  if (value === undefined || value === null) return "";
  if (typeof value === "number")
    return Number.isInteger(value) ? String(value) : value.toFixed(9).replace(/\.?0+$/, "");
  const text = typeof value === "object" ? JSON.stringify(value) : String(value);
  const inert = STARTS_FORMULA.test(text) ? `'${text}` : text;
  // A spreadsheet may take a semicolon or a tab for the separator.
  return /[",;\t\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

const lineOf = (values: readonly unknown[]): string => `${values.map(cellOf).join(",")}\r\n`;

/** A page that fails cuts the connection, so that a partial file is not taken for a whole one. */
export async function sendCsv(
  { reply, share }: { reply: FastifyReply; share: Share },
  name: string,
  columns: readonly string[],
  pages: Iterable<object[]> | AsyncIterable<object[]>,
  claimedBytes = 0,
): Promise<undefined> {
  async function* lines() {
    let head = BYTE_ORDER_MARK + lineOf(columns);
    for await (const rows of pages) {
      // Taken out, so that a caller who reads slowly keeps only their text in memory.
      const body = rows.splice(0).map((row) => lineOf(columns.map((column) => Reflect.get(row, column))));
      const bytes = Buffer.from(head + body.splice(0).join(""));
      head = "";
      const release = share.claim(Math.max(0, bytes.length - claimedBytes));
      for (let at = 0; at < bytes.length; at += CHUNK_BYTES) yield bytes.subarray(at, at + CHUNK_BYTES);
      release();
    }
  }
  await reply
    .type("text/csv; charset=utf-8")
    .header("content-disposition", `attachment; filename="${name}.csv"`)
    .send(Readable.from(lines(), { objectMode: false }));
  return undefined;
}
