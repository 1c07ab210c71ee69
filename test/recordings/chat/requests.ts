import { valuesUnder } from "./events.ts";

// Reads a request in any provider's dialect, be it recorded or built by the gateway.

const OPAQUE =
  /^(parameters|input_schema|inputSchema|parameters_?[jJ]son_?[sS]chema|args|arguments|response)$/;
const SIGNATURES = [
  "signature",
  "thoughtSignature",
  "thought_signature",
  "encrypted_content",
  "redactedContent",
];

const turnsOf = (body) => [body.messages ?? body.contents ?? body.input].flat();
const asJson = (value) => (typeof value === "string" ? JSON.parse(value || "{}") : (value ?? {}));

function objectsIn(json) {
  if (typeof json !== "object" || json === null) return [];
  return [json, ...Object.values(json).flatMap(objectsIn)];
}

export function declaredTools(body) {
  const declared = objectsIn(body.tools ?? body.toolConfig?.tools).flatMap((tool) => {
    const schema = Object.entries(tool).find(([key]) => OPAQUE.test(key))?.[1];
    if (typeof tool.name !== "string" || !schema) return [];
    return {
      name: tool.name,
      description: tool.description || "A tool.",
      parameters: { type: "object", properties: {}, ...(schema.json ?? schema) },
    };
  });
  return declared.length > 0 ? declared : undefined;
}

/** The tool calls in a request's history, as `{ id, name, args }`. */
export function pastCalls(body) {
  return objectsIn(turnsOf(body)).flatMap((item) => {
    const isCall = item.type === "tool_use" || item.type === "function_call";
    const call = isCall ? item : (item.function ?? item.functionCall ?? item.toolUse);
    if (!call) return [];
    const id = call.call_id ?? call.toolUseId ?? call.id ?? item.id;
    return { id, name: call.name, args: asJson(call.arguments ?? call.args ?? call.input) };
  });
}

/** The id that each tool result names. */
export function resultIds(body) {
  return objectsIn(turnsOf(body)).flatMap((item) => {
    if (item.functionResponse) return [item.functionResponse.id];
    if (item.type === "function_call_output") return item.call_id;
    return item.tool_call_id ?? item.tool_use_id ?? item.toolResult?.toolUseId ?? [];
  });
}

/** In the standard base64 alphabet, since some SDKs echo the other one. */
export function signaturesIn(json) {
  const redacted = objectsIn(json).filter(
    ({ type }) => type === "redacted_thinking" || type === "reasoning.encrypted",
  );
  const values = [...valuesUnder(json, ...SIGNATURES), ...redacted.map(({ data }) => data)];
  return values.filter(Boolean).map((value) => value.replaceAll("-", "+").replaceAll("_", "/"));
}

/** Each field's path and type, such as `.messages[].content:string`. What a caller's schema holds is left out. */
export function shapeOf(json, path = "") {
  if (Array.isArray(json)) return json.flatMap((item) => shapeOf(item, `${path}[]`));
  if (json === null) return [];
  if (typeof json !== "object") return [`${path}:${typeof json}`];
  return Object.entries(json).flatMap(([key, value]) => {
    // Google takes both spellings.
    const field = `${path}.${key.replace(/_(\w)/g, (_, letter) => letter.toUpperCase())}`;
    const isOpaque = OPAQUE.test(key) || (key === "input" && path !== "");
    return isOpaque ? `${field}:${typeof value}` : shapeOf(value, field);
  });
}
