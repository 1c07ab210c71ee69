import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { type ChatPlan, completion, planChat, streamEvents } from "./chat.ts";
import { embeddings } from "./embeddings.ts";
import { readChatRequest } from "./request.ts";

export interface FakeProviderOptions {
  /** Answers say `Hello from NAME, model MODEL.` */
  name?: string;
  /** The API keys that it takes; with none, it asks for none. `system_fingerprint` is `NAME/key-N`, from 1. */
  keys?: string[];
  /** What `/v1/models` lists. It answers to any model. */
  models?: string[];
  /** The least number of text chunks in a stream. */
  streamChunks?: number;
  host?: string;
  port?: number;
}

export interface FakeProvider {
  /** Ends in `/v1`. */
  baseUrl: string;
  stop(): Promise<void>;
}

/** An OpenAI-style provider with made-up answers, on real HTTP. Offered a tool, it calls it. */
export async function startFakeProvider({
  name = "fake",
  keys = [],
  models = ["gpt-4o", "gpt-4o-mini", "text-embedding-3-small"],
  streamChunks = 0,
  host = "127.0.0.1",
  port = 0,
}: FakeProviderOptions = {}): Promise<FakeProvider> {
  const authorizations = keys.map((key) => `Bearer ${key}`);
  const rendered = new Map<string, Buffer | Buffer[]>();

  function chatAnswer(plan: ChatPlan): Buffer | Buffer[] {
    const id = JSON.stringify(plan);
    const answer =
      rendered.get(id) ??
      (plan.stream
        ? streamEvents(plan, streamChunks).map((event) => Buffer.from(event))
        : Buffer.from(completion(plan)));
    rendered.set(id, answer);
    return answer;
  }

  function respond({ method, url, headers }: IncomingMessage, body: Buffer, response: ServerResponse): void {
    const keyNumber = authorizations.indexOf(headers.authorization ?? "") + 1;
    const route = `${method} ${url}`;
    if (keys.length > 0 && keyNumber === 0) {
      refuse(response, 401, "invalid_api_key", `${name} does not know this API key.`);
    } else if (route === "POST /v1/chat/completions") {
      const answer = chatAnswer(planChat(readChatRequest(body), name, keyNumber));
      if (Array.isArray(answer)) sendStream(response, answer);
      else sendJson(response, 200, answer);
    } else if (route === "POST /v1/embeddings") {
      sendJson(response, 200, embeddings(JSON.parse(body.toString())));
    } else if (route === "GET /v1/models") {
      const data = models.map((id) => ({ id, object: "model", created: 0, owned_by: name }));
      sendJson(response, 200, JSON.stringify({ object: "list", data }));
    } else {
      refuse(response, 404, "unknown_url", `${name} has no route ${route}.`);
    }
  }

  const server = createServer({ keepAliveTimeout: 120_000 }, (request, response) => {
    const chunks: Buffer[] = [];
    request.on("data", (chunk: Buffer) => chunks.push(chunk));
    request.on("end", () => {
      try {
        respond(request, Buffer.concat(chunks), response);
      } catch (error) {
        refuse(response, 400, "invalid_request", `${name} cannot read this request: ${error}`);
      }
    });
  });
  await once(server.listen(port, host), "listening");

  return {
    baseUrl: `http://${host}:${(server.address() as AddressInfo).port}/v1`,
    async stop() {
      server.close().closeAllConnections();
      await once(server, "close");
    },
  };
}

function sendJson(response: ServerResponse, status: number, json: string | Buffer): void {
  response.writeHead(status, {
    "content-type": "application/json",
    "content-length": Buffer.byteLength(json),
  });
  response.end(json);
}

function refuse(response: ServerResponse, status: number, code: string, message: string): void {
  sendJson(response, status, JSON.stringify({ error: { message, type: "invalid_request_error", code } }));
}

/** Each event has its own turn of the event loop, and so its own write to the socket. */
function sendStream(response: ServerResponse, events: Buffer[]): void {
  response.writeHead(200, { "content-type": "text/event-stream" });
  const send = (at: number): void => {
    if (at === events.length - 1 || response.destroyed) return void response.end(events[at]);
    response.write(events[at]);
    setImmediate(send, at + 1);
  };
  send(0);
}
