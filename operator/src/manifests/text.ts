import { isUtf8 } from "node:buffer";
import { createReadStream } from "node:fs";
import { UnreadableFile } from "./diagnostic.ts";
import { cannotRead, STDIN } from "./files.ts";

const MOST_MEBIBYTES = 16;

export async function readText(file: string): Promise<string> {
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of file === STDIN ? process.stdin : createReadStream(file)) {
      chunks.push(chunk);
      size += chunk.length;
      if (size > MOST_MEBIBYTES * 2 ** 20) break;
    }
  } catch (error) {
    throw cannotRead(file, error);
  }
  if (size > MOST_MEBIBYTES * 2 ** 20) {
    const message = `The file is larger than ${MOST_MEBIBYTES} MiB. Split it into several.`;
    throw new UnreadableFile({ file, reason: "TooLarge", message });
  }
  return tidy(decode(Buffer.concat(chunks)));
}

/** Windows PowerShell's `>` writes UTF-16, and older editors write the system's code page. */
function decode(bytes: Buffer): string {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return bytes.toString("utf16le");
  if ((first === 0xfe && second === 0xff) || (first === 0 && second))
    return new TextDecoder("utf-16be").decode(bytes);
  return new TextDecoder(isUtf8(bytes) ? "utf-8" : "windows-1252").decode(bytes);
}

/** Joined files keep their byte order marks, and text copied from a web page has no-break spaces. */
const tidy = (text: string): string =>
  text
    .replaceAll(/\r\n?/g, "\n")
    .replaceAll(/^\uFEFF/gm, "")
    .replaceAll(/^[ \u00A0]+/gm, (indent) => " ".repeat(indent.length))
    .replaceAll(/^( *(?:- )?(?:[\w./-]+:|-))\u00A0/gm, "$1 ");
