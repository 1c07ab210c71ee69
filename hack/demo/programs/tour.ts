import type OpenAI from "openai";

export const hello = {
  model: "chat",
  messages: [{ role: "user" as const, content: "Say hello in five words." }],
};

export interface Answer {
  model: string;
  /** The fake provider puts the number of the API key that it was given here. */
  fingerprint?: string;
  text: string | null | undefined;
}

export async function ask(client: OpenAI): Promise<Answer> {
  const { model, system_fingerprint, choices } = await client.chat.completions.create(hello);
  return { model, fingerprint: system_fingerprint, text: choices[0]?.message.content };
}

const weather = {
  name: "weather",
  description: "Today's weather in a city",
  parameters: { type: "object" as const, properties: { city: { type: "string" as const } } },
  parse: JSON.parse,
  function: ({ city }: { city: string }) => `Sun in ${city}`,
};

/** One call of each kind. */
export async function tour(client: OpenAI) {
  const { completions } = client.chat;
  const withTool = {
    ...hello,
    messages: [{ role: "user" as const, content: "What is the weather in Paris?" }],
    tools: [{ type: "function" as const, function: weather }],
  };
  const embed = { model: "embed", input: "A signal box" };
  return {
    chat: (await ask(client)).text,
    streamedChat: await completions.stream(hello).finalContent(),
    toolCall: await completions.runTools(withTool).finalContent(),
    streamedToolCall: await completions.runTools({ ...withTool, stream: true }).finalContent(),
    embeddingStart: (await client.embeddings.create(embed)).data[0]?.embedding.slice(0, 4),
    models: (await client.models.list()).data.map(({ id }) => id).sort(),
  };
}
