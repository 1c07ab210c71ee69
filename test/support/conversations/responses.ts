import { openaiClient } from "./chat-completions.ts";

const FINISHES = { max_output_tokens: "length", content_filter: "content-filter" };

export function responses(url, { model = "chat", stream, system, tools, reasons }) {
  const api = openaiClient(url).responses;
  const input = [];
  let calls = [];

  async function streamed(request) {
    let response;
    for await (const event of api.stream(request)) response = event.response ?? response;
    return response;
  }

  async function send(...added) {
    input.push(...added);
    const request = {
      model,
      input,
      instructions: system,
      tools: tools?.map((tool) => ({ type: "function", ...tool, strict: false })),
      reasoning: reasons ? { effort: "low", summary: "auto" } : undefined,
      store: false,
      include: ["reasoning.encrypted_content"],
    };
    const { output, usage, incomplete_details } = await (stream ? streamed(request) : api.create(request));
    const ofType = (type) => output.filter((item) => item.type === type);
    input.push(...output);
    calls = ofType("function_call");
    const thoughts = ofType("reasoning").flatMap(({ summary, content }) => [...summary, ...(content ?? [])]);
    return {
      text: ofType("message")
        .flatMap(({ content }) => content.map((part) => part.text ?? part.refusal))
        .join(""),
      reasoning: thoughts.map(({ text }) => text).join("\n\n"),
      calls: calls.map((call) => ({ name: call.name, args: JSON.parse(call.arguments) })),
      finish: FINISHES[incomplete_details?.reason] ?? (calls.length > 0 ? "tool-calls" : "stop"),
      usage: {
        input: usage.input_tokens,
        output: usage.output_tokens,
        cached: usage.input_tokens_details?.cached_tokens ?? 0,
      },
    };
  }

  return {
    ask: (content) => send({ role: "user", content }),
    sendResults: (outputs) =>
      send(
        ...calls.map(({ call_id }, index) => ({
          type: "function_call_output",
          call_id,
          output: outputs[index],
        })),
      ),
  };
}
