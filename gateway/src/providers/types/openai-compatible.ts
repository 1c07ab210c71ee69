import { ANY_SERVER_APIS, openaiStyle } from "../openai-style.ts";

export const openaiCompatible = openaiStyle({
  apis: ANY_SERVER_APIS,
  quirks: { pastReasoning: "reasoning_content" },
});
