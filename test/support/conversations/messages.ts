import Anthropic from "@anthropic-ai/sdk";
import { GATEWAY_KEY } from "../gateway.ts";

const FINISHES = {
  end_turn: "stop",
  stop_sequence: "stop",
  max_tokens: "length",
  tool_use: "tool-calls",
  refusal: "content-filter",
};

export function messages(url, { model = "chat", stream, system, tools, reasons }) {
  const api = new Anthropic({ baseURL: url, apiKey: GATEWAY_KEY, maxRetries: 0 }).messages;
  const history = [];
  let calls = [];

  async function send(said) {
    history.push({ role: "user", content: said });
    const request = {
      model,
      max_tokens: 4000,
      system,
      messages: history,
      tools: tools?.map(({ parameters, ...tool }) => ({ ...tool, input_schema: parameters })),
      thinking: reasons ? { type: "enabled", budget_tokens: 2048 } : undefined,
    };
    const { content, stop_reason, usage } = await (stream
      ? api.stream(request).finalMessage()
      : api.create(request));
    history.push({ role: "assistant", content });
    calls = content.filter(({ type }) => type === "tool_use");
    const cached = usage.cache_read_input_tokens ?? 0;
    return {
      text: content.map(({ text = "" }) => text).join(""),
      reasoning: content.map(({ thinking = "" }) => thinking).join(""),
      calls: calls.map(({ name, input }) => ({ name, args: input })),
      finish: FINISHES[stop_reason] ?? stop_reason,
      usage: {
        input: usage.input_tokens + cached + (usage.cache_creation_input_tokens ?? 0),
        output: usage.output_tokens,
        cached,
      },
    };
  }

  return {
    ask: send,
    sendResults: (outputs) =>
      send(calls.map(({ id }, index) => ({ type: "tool_result", tool_use_id: id, content: outputs[index] }))),
  };
}
