import { readCacheMark } from "../../client-side/cache-mark.ts";
import type { Fields } from "../../client-side/fields.ts";
import {
  chooseTools,
  readEffort,
  readFormat,
  readFunction,
  unsupportedTool,
} from "../../client-side/openai-fields.ts";
import type { ChatRequest, Reasoning, Tool } from "../../neutral/request.ts";
import { readCustomTool } from "./custom-tool.ts";
import { readInput } from "./read-input.ts";

const DEFAULTS = {
  include: ["reasoning.encrypted_content"],
  service_tier: "auto",
  store: false,
  top_logprobs: 0,
  truncation: "disabled",
};

export function readRequest(body: Fields, stream: boolean): ChatRequest {
  // The answer repeats `metadata`.
  body.ignore("model", "stream", "stream_options", "metadata");
  body.ignoreDefaults(DEFAULTS);
  body.ruleOut("previous_response_id", "conversation", "prompt", "background");
  const text = body.object("text");
  text?.ignoreDefaults({ verbosity: "medium" });
  return {
    messages: readInput(body),
    ...chooseTools(body, body.list("tools").map(readTool)),
    parallelToolCalls: body.boolean("parallel_tool_calls"),
    responseFormat: readFormat(text?.object("format")),
    maxTokens: body.integer("max_output_tokens"),
    temperature: body.number("temperature"),
    topP: body.number("top_p"),
    reasoning: readReasoning(body.object("reasoning")),
    user: body.string("user") ?? body.string("safety_identifier"),
    cache: readCacheMark(body),
    stream,
  };
}

function readTool(tool: Fields): Tool {
  const type = tool.word("type");
  if (type !== "function" && type !== "custom") throw unsupportedTool(type);
  return { ...(type === "custom" ? readCustomTool(tool) : readFunction(tool)), cache: readCacheMark(tool) };
}

function readReasoning(reasoning: Fields | undefined): Reasoning | undefined {
  // Whatever reasoning the provider shows comes back as the summary.
  const wantsSummary = reasoning?.string("summary") !== undefined;
  const effort = readEffort(reasoning, "effort");
  if (effort) return { effort };
  return wantsSummary ? {} : undefined;
}
