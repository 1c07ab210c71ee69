import { readdirSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";

const FOLDER = resolve(process.env.RECORDINGS_DIR || join(import.meta.dirname, "../../../shared/recordings"));
const CHAT_APIS = ["chat-completions", "responses", "messages", "generate-content", "converse", "chat"];

/** Adds `bytes`, whichever of `body` and `bodyBase64` holds them. */
const withBytes = (message) => ({
  ...message,
  bytes: message.bodyBase64 ? Buffer.from(message.bodyBase64, "base64") : Buffer.from(message.body ?? ""),
});

/** Every recorded exchange, in order of `name`, which is `provider/file`. */
export function loadRecordings() {
  const files = readdirSync(FOLDER, { recursive: true }).filter((file) => file.endsWith(".json"));
  if (files.length === 0)
    throw new Error(`${FOLDER} holds no recordings. Name their folder in RECORDINGS_DIR.`);
  return files.sort().map((file) => {
    const { provider, api, stream, tags, request, response } = JSON.parse(
      readFileSync(join(FOLDER, file), "utf8"),
    );
    const name = file.slice(0, -".json".length);
    return { name, provider, api, stream, tags, request: withBytes(request), response: withBytes(response) };
  });
}

export const isChat = ({ api }) => CHAT_APIS.includes(api);
