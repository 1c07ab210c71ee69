import { isDeepStrictEqual } from "node:util";
import { sumOf } from "../../dialects/neutral/counts.ts";
import type { Usage } from "../../dialects/neutral/usage.ts";
import { GatewayError } from "../../errors.ts";
import { BYTES_PER_TOKEN } from "../../metering/estimate.ts";
import { reportedTokens } from "../../providers/bedrock-usage.ts";
import type { Plan, PlanTarget } from "../endpoint.ts";
import { answerLacks, jsonAnswer, readingJson } from "../forward/answer.ts";
import { jsonRequest, spokenApi } from "../forward/request.ts";
import { EMBEDDING_APIS, embeddingAdapters } from "./adapters.ts";
import type { EmbeddingAdapter, EmbeddingExchange, EmbeddingOptions, Embeddings } from "./model.ts";

const MAX_INPUTS = 2048;

interface Batch {
  texts: string[];
  options: EmbeddingOptions;
  characters: number;
}

export const inputOnly = (inputTokens: number | undefined): Usage => ({ inputTokens, outputTokens: 0 });

/** Embeds the texts in as many calls, one after another, as the target's API needs. */
export function planBatches(exchange: EmbeddingExchange, target: PlanTarget): Plan {
  const api = spokenApi(target, EMBEDDING_APIS, "embeddings");
  const adapter: EmbeddingAdapter = embeddingAdapters[api];
  const batches = intoBatches(exchange, adapter, target.profile.baseModel);
  const dropped = [...exchange.dropped, ...droppedOptions(exchange, adapter)];

  function planFrom(index: number, done: Embeddings, sentBefore = 0): Plan {
    const { texts, options, characters } = batches[index] as Batch;
    return {
      ...jsonRequest({ target, api, dropped }, adapter.write(texts, options, target.profile.model)),
      readAnswer(body, headers) {
        const read = readingJson((answer) => adapter.read(answer.parse()))(body);
        const all = {
          vectors: done.vectors.concat(checked(read.vectors, texts.length)),
          inputTokens: sumOf(done.inputTokens, read.inputTokens ?? reportedTokens(headers).inputTokens),
        };
        const usage = inputOnly(all.inputTokens);
        if (index + 1 === batches.length) return jsonAnswer(exchange.write(all), usage);
        const sent = sentBefore + characters;
        const estimate = { inputTokens: Math.ceil(sent / BYTES_PER_TOKEN) };
        return { next: planFrom(index + 1, all, sent), spent: { usage, estimate } };
      },
    };
  }
  return planFrom(0, { vectors: [], inputTokens: undefined });
}

function intoBatches({ inputs }: EmbeddingExchange, adapter: EmbeddingAdapter, baseModel: string): Batch[] {
  if (inputs.length === 0 || inputs.length > MAX_INPUTS) {
    throw new GatewayError("invalid_request", `Send from 1 to ${MAX_INPUTS} texts in one request.`);
  }
  const size = adapter.batchSize(baseModel);
  const batches: Batch[] = [];
  for (const { text, options } of inputs) {
    const last = batches.at(-1);
    const fits =
      last &&
      last.texts.length < size &&
      last.characters + text.length <= (adapter.batchCharacters ?? Number.POSITIVE_INFINITY) &&
      isDeepStrictEqual(last.options, options);
    if (fits) {
      last.texts.push(text);
      last.characters += text.length;
    } else batches.push({ texts: [text], options, characters: text.length });
  }
  return batches;
}

function droppedOptions({ inputs, names }: EmbeddingExchange, adapter: EmbeddingAdapter): string[] {
  return (["task", "title"] as const)
    .filter((option) =>
      inputs.some(({ options }) => options[option] && !adapter.takes(option, options[option])),
    )
    .map((option) => names[option]);
}

const isVector = (value: unknown): value is number[] =>
  Array.isArray(value) && value.length > 0 && value.every((number) => typeof number === "number");

/** A missing vector would shift the others onto the wrong texts. */
function checked(vectors: unknown, count: number): number[][] {
  if (Array.isArray(vectors) && vectors.length === count && vectors.every(isVector)) return vectors;
  throw answerLacks("one vector for each text");
}
