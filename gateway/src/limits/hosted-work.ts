import { STANDARD_TIER, serviceTierOf } from "../dialects/neutral/service-tier.ts";
import type { Iteration, Usage } from "../dialects/neutral/usage.ts";
import { imageModelOf, imageTokens } from "../dialects/openai-responses/usage.ts";
import type { JsonBody } from "../json/json-body.ts";
import { asObjects, asString, type JsonObject } from "../json/values.ts";
import { type Demand, largest } from "../metering/demand.ts";
import type { Target } from "../routing/target.ts";

/** Reserved for a tool whose uses the request does not bound, and the most for one that it does. */
const USUAL_USES = 3;
const MOST_USES = 100;
const MOST_RUNS = 128;

const HOSTED_TOOL =
  /"(?:web_search|file_search|code_interpreter|image_generation|advisor_|google_?[sS]earch)/;

type HostedWork = Pick<Usage, "webSearches" | "fileSearches" | "containers"> & { runs?: Iteration[] };

/** What a request lets the provider do beside answering it: run its own tools, and run a model again. */
export function hostedWorkOf(
  json: JsonBody | undefined,
  demand: Demand,
  target: Target,
  mostOutput: number,
): HostedWork {
  if (!json || demand.outputTokens === 0) return {};
  const run = (model: unknown, cap: unknown): Iteration => {
    const name = asString(model);
    const most = name === undefined ? undefined : target.provider.catalogueModel(name)?.maxOutputTokens;
    const outputTokens = largest([cap], most ?? Number.MAX_SAFE_INTEGER) || most || demand.answerTokens;
    return { model: name, inputTokens: demand.inputTokens, outputTokens: Math.min(outputTokens, mostOutput) };
  };
  const runs: Iteration[] = [];
  const work: HostedWork = { webSearches: demand.units?.webSearches };

  const fallbacks = json.get("fallbacks");
  for (const each of fallbacks === "default" ? [{}] : asObjects(fallbacks).slice(0, MOST_RUNS)) {
    const { model, max_tokens, speed }: JsonObject = each;
    const serviceTier = serviceTierOf(speed);
    runs.push({ ...run(model, max_tokens ?? demand.answerTokens), ...(serviceTier && { serviceTier }) });
  }
  if (json.textOf("context_management").includes('"compact')) runs.push(run(undefined, demand.answerTokens));

  const tools = HOSTED_TOOL.test(json.textOf("tools")) ? asObjects(json.get("tools")) : [];
  const mostCalls = tools.length > 0 ? json.get("max_tool_calls") : undefined;
  for (const tool of tools) {
    if (runs.length >= MOST_RUNS) break;
    const type = asString(tool.type) ?? Object.keys(tool).join();
    const uses = largest([tool.max_uses ?? mostCalls], MOST_USES) || USUAL_USES;
    if (/^web_search|google_?search/i.test(type)) work.webSearches = uses;
    if (type === "file_search") work.fileSearches = uses;
    if (type === "code_interpreter") work.containers = 1;
    const again = (each: Iteration) =>
      runs.push(...Array(uses).fill({ ...each, serviceTier: STANDARD_TIER }));
    if (type === "image_generation") again({ ...imageTokens(tool), images: 1, model: imageModelOf(tool) });
    if (type.startsWith("advisor_")) again(run(tool.model, tool.max_tokens));
  }
  return runs.length > 0 ? { ...work, runs } : work;
}
