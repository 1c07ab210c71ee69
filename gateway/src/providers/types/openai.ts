import { AUDIO_APIS, IMAGE_APIS, openaiStyle } from "../openai-style.ts";
import type { Api, ModelNames } from "../provider-type.ts";

const RESPONSES_ONLY = /^(?:(?:o\d|gpt-\d).*-(?:pro|codex|deep-research)\b|codex-|computer-use-)/;
const CHAT_ONLY = /^gpt-.*(?:audio|search)/;
const REFUSES_MAX_TOKENS = /^(?:ft:)?(?:o\d|gpt-[5-9])/;

const OTHER_APIS: readonly Api[] = [
  "openai.completions",
  "openai.embeddings",
  "openai.moderations",
  ...IMAGE_APIS,
  ...AUDIO_APIS,
];

/** Which of its two chat APIs serve one of OpenAI's models. */
export function openaiChatApis({ baseModel }: ModelNames): Api[] {
  if (RESPONSES_ONLY.test(baseModel)) return ["openai.responses"];
  return CHAT_ONLY.test(baseModel) ? ["openai.chat"] : ["openai.chat", "openai.responses"];
}

export const openai = openaiStyle({
  origin: "https://api.openai.com",
  apis: (model) => [...openaiChatApis(model), "openai.count", ...OTHER_APIS],
  quirks: ({ baseModel }) => ({
    openaiLimits: true,
    maxTokensField: REFUSES_MAX_TOKENS.test(baseModel) ? "max_completion_tokens" : undefined,
  }),
});
