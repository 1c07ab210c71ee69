import { openaiChatClient } from "../../dialects/openai-chat/client/index.ts";
import type { Endpoint, Route } from "../endpoint.ts";
import { readFlag, readJsonBody, readModel, requireObjects } from "../json-request.ts";
import { chatCall } from "./chat-call.ts";

const chatCompletions: Endpoint = {
  operation: "chat",
  voice: openaiChatClient.voice,
  read(incoming) {
    const body = readJsonBody(incoming);
    requireObjects(body, "messages", "message");
    const stream = readFlag(body, "stream");
    return chatCall(
      { api: "openai.chat", dialect: openaiChatClient, body, headers: incoming.headers, stream },
      readModel(body),
    );
  },
};

export const chatRoutes: Route[] = [
  { methods: ["POST"], path: "/v1/chat/completions", prefix: "/openai", endpoint: chatCompletions },
];
