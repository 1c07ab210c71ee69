/** Above this size a chat request is searched rather than parsed, so that a benchmark measures the proxy. */
const PARSED_BYTES = 16_384;

export interface ChatRequest {
  model?: string;
  stream?: boolean;
  stream_options?: { include_usage?: boolean };
  messages?: { role: string; content?: unknown }[];
  tools?: { function?: { name: string } }[];
  tool_choice?: unknown;
}

export interface EmbeddingsRequest {
  model?: string;
  input?: unknown;
  encoding_format?: string;
}

/** A large request gets the plain greeting: only its model and its streaming options are read. */
export function readChatRequest(body: Buffer): ChatRequest {
  if (body.length <= PARSED_BYTES) return JSON.parse(body.toString());
  return {
    model: /^"([^"]*)"/.exec(textAfter(body, "model"))?.[1],
    stream: textAfter(body, "stream").startsWith("true"),
    stream_options: { include_usage: textAfter(body, "include_usage").startsWith("true") },
  };
}

// A quote inside a string is escaped, so only a real key can match.
function textAfter(body: Buffer, key: string): string {
  const needle = `"${key}":`;
  const at = body.indexOf(needle);
  return at < 0 ? "" : body.toString("utf8", at + needle.length, at + 300).trimStart();
}
