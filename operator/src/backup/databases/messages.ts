import { gunzipSync, gzipSync } from "node:zlib";

/** One line between the command and its agent. */
export const encode = (message: object): string =>
  `${gzipSync(JSON.stringify(message), { level: 1 }).toString("base64")}\n`;

export const decode = <T>(line: string): T => JSON.parse(gunzipSync(Buffer.from(line, "base64")).toString());
