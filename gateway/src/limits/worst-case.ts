import type { SnapshotLimit } from "../../../crds/src/snapshot/limits.ts";
import { fieldOf } from "../dialects/gemini/spelling.ts";
import type { Usage } from "../dialects/neutral/usage.ts";
import type { Call } from "../endpoints/endpoint.ts";
import type { JsonBody } from "../json/json-body.ts";
import { asObject, asString } from "../json/values.ts";
import { type Charge, chargeFor } from "../metering/charge.ts";
import { estimateTokens } from "../metering/estimate.ts";
import type { Exchange } from "../request/exchange.ts";
import type { Target } from "../routing/target.ts";

const RESERVED_FOR_TOKEN_LIMITS = 4096;

/** For a model whose longest answer and context window are both unknown. */
const UNKNOWN_MAX_OUTPUT_TOKENS = 32_768;

/** A large image of high quality, where images are priced by the token. */
const TOKENS_PER_IMAGE = 6240;

/** $10,000. It keeps sums exact whatever a request claims to want. */
const LARGEST_HOLD = 1e13;

const FREE_OPERATIONS = ["count_tokens", "stored_response"];
const GENERATING_OPERATIONS = ["chat", "generate_content", "text_completion"];
const CAP_FIELDS = ["max_tokens", "max_completion_tokens", "max_output_tokens"];

/** Another dialect's field would be ignored, and so caps nothing. */
const CAP_FIELDS_OF: Record<string, string[]> = {
  "openai.chat": ["max_tokens", "max_completion_tokens"],
  "openai.responses": ["max_output_tokens"],
  "anthropic.messages": ["max_tokens"],
  "gemini.generate": [],
};

/** What a call to the target reserves on a limit of tokens or money. Zero: the call is free. */
export function holdFor(limit: SnapshotLimit, exchange: Exchange, call: Call, target: Target): number {
  const { operation } = exchange;
  if (call.modelless || FREE_OPERATIONS.includes(operation)) return 0;
  const { unit, reserveOutputTokens = unit === "tokens" ? RESERVED_FOR_TOKEN_LIMITS : LARGEST_HOLD } = limit;
  if (unit !== "tokens")
    return Math.min(worstCharge(exchange, call, target, reserveOutputTokens).nanoUsd, LARGEST_HOLD);
  const { inputTokens, outputTokens } = worstCase(operation, call, target, reserveOutputTokens);
  return inputTokens + outputTokens;
}

/** The most that a call can cost, as far as its input is estimated rightly. */
export function worstCharge(
  { operation, startMs: atMs }: Pick<Exchange, "operation" | "startMs">,
  call: Call,
  target: Target,
  mostOutput = LARGEST_HOLD,
): Charge {
  const { images, ...tokens } = worstCase(operation, call, target, mostOutput);
  const spoken = operation === "speech" ? asString(call.json?.get("input")) : undefined;
  if (spoken !== undefined) return chargeFor(target, atMs, { characters: spoken.length });
  const known = images ? { ...tokens, images } : cacheWrite(call.json, target, tokens);
  return chargeFor(target, atMs, known ?? {}, tokens);
}

function worstCase(operation: string, call: Call, target: Target, mostOutput: number) {
  const { json } = call;
  const inputTokens = Math.max(1, json ? estimateTokens(json.bytes) : (call.inputEstimate ?? 0));
  const { cap, count } = askedFor(call, target);
  const images = operation === "image_generation" ? count : undefined;
  const generates = call.chatApi !== undefined || GENERATING_OPERATIONS.includes(operation) || cap > 0;
  const eachOutput = images ? TOKENS_PER_IMAGE : generates ? longestAnswer(cap, target) : 0;
  return { inputTokens, outputTokens: Math.min(count * eachOutput, mostOutput), images };
}

function longestAnswer(cap: number, { profile, defaults, contextWindow }: Target): number {
  const most = profile.maxOutputTokens ?? contextWindow;
  return cap > 0 ? cap : (defaults.maxTokens ?? most ?? UNKNOWN_MAX_OUTPUT_TOKENS);
}

/** The cap on output, or zero, and the number of answers. A target's `extraBody` may raise either. */
function askedFor({ json, chatApi }: Call, { extraBody }: Target): { cap: number; count: number } {
  const own =
    chatApi === "gemini.generate" && (json?.get("generationConfig") ?? json?.get("generation_config"));
  const configs = [asObject(own), asObject(extraBody.generationConfig)];
  const caps = [
    ...(CAP_FIELDS_OF[chatApi ?? ""] ?? CAP_FIELDS).map((name) => json?.get(name)),
    ...CAP_FIELDS.map((name) => extraBody[name]),
    ...configs.map((config) => config && fieldOf(config, "maxOutputTokens")),
  ];
  const counts = [
    json?.get("n"),
    json?.get("best_of"),
    extraBody.n,
    ...configs.map((config) => config && fieldOf(config, "candidateCount")),
  ];
  return { cap: largest(caps), count: Math.max(1, largest(counts)) };
}

/** Some servers take a number in quotes. */
function largest(values: unknown[]): number {
  let most = 0;
  for (const value of values) {
    const number = typeof value === "object" ? 0 : Math.ceil(Number(value));
    if (number > most) most = Math.min(number, 1e9);
  }
  return most;
}

/** Writing a prompt to the provider's cache costs more than reading it afresh. */
function cacheWrite(json: JsonBody | undefined, { prices }: Target, tokens: Usage): Usage | undefined {
  const price = prices.at(-1)?.price;
  if ((price?.cacheWrite ?? 0) <= (price?.input ?? 0) || !json?.mentions("cache_control")) return undefined;
  const { inputTokens } = tokens;
  return {
    ...tokens,
    cacheWriteTokens: inputTokens,
    cacheWrite1hTokens: json.mentions('"1h"') ? inputTokens : 0,
  };
}
