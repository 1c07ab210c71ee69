import { ANY_SERVER_APIS, openaiStyle } from "../openai-style.ts";

export const openaiCompatible = openaiStyle({
  apis: ANY_SERVER_APIS,
  sideApis: ["openai.responses"],
  quirks: { pastReasoning: "reasoning_content" },
});
