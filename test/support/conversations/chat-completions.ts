import OpenAI from "openai";
import { GATEWAY_KEY } from "../gateway.ts";

export const openaiClient = (url) => new OpenAI({ baseURL: `${url}/v1`, apiKey: GATEWAY_KEY, maxRetries: 0 });

export function chatCompletions(url, { model = "chat", stream, system, tools, reasons }) {
  const { completions } = openaiClient(url).chat;
  const messages = system ? [{ role: "system", content: system }] : [];
  let calls = [];

  async function streamed(request) {
    const events = completions.stream({ ...request, stream_options: { include_usage: true } });
    // The SDK keeps only the last delta of a field that it does not know.
    let reasoning = "";
    for await (const { choices } of events) reasoning += reasoningOf(choices[0]?.delta ?? {});
    const completion = await events.finalChatCompletion();
    completion.choices[0].message.reasoning_content = reasoning;
    return completion;
  }

  async function send(...added) {
    messages.push(...added);
    const request = {
      model,
      messages,
      tools: tools?.map((tool) => ({ type: "function", function: tool })),
      reasoning_effort: reasons ? "low" : undefined,
    };
    const { choices, usage } = await (stream ? streamed(request) : completions.create(request));
    const [{ message = {}, finish_reason }] = choices;
    const { content, tool_calls, reasoning_details } = message;
    const reasoning = reasoningOf(message);
    calls = tool_calls ?? [];
    messages.push({
      role: "assistant",
      content,
      tool_calls,
      reasoning_content: reasoning || undefined,
      reasoning_details,
    });
    return {
      text: content || message.refusal || message.audio?.transcript || "",
      reasoning,
      calls: calls.map(({ function: call }) => ({ name: call.name, args: JSON.parse(call.arguments) })),
      finish: finish_reason.replace("_", "-"),
      usage: {
        input: usage?.prompt_tokens ?? 0,
        output: usage?.completion_tokens ?? 0,
        cached: usage?.prompt_tokens_details?.cached_tokens ?? 0,
      },
    };
  }

  return {
    ask: (content) => send({ role: "user", content }),
    sendResults: (outputs) =>
      send(...calls.map(({ id }, index) => ({ role: "tool", tool_call_id: id, content: outputs[index] }))),
  };
}

const reasoningOf = (message) => message.reasoning_content || message.reasoning || "";
