/** How most dialects spell the parameters that a target may drop. */
export const USUAL_FIELD_NAMES = {
  temperature: "temperature",
  topP: "top_p",
  topK: "top_k",
  stop: "stop",
  seed: "seed",
  frequencyPenalty: "frequency_penalty",
  presencePenalty: "presence_penalty",
  parallelToolCalls: "parallel_tool_calls",
  user: "user",
  cache: "cache_control",
  strict: "strict",
  cite: "citations",
};
