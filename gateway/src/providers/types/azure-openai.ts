import { azureAuth } from "../auth/cloud.ts";
import { AUDIO_APIS, OPENAI_PATHS } from "../openai-style.ts";
import { pathIn, segment } from "../paths.ts";
import type { Api, PathCall, ProviderType, Site } from "../provider-type.ts";
import { openaiChatApis } from "./openai.ts";

const MEDIA_APIS: readonly Api[] = ["openai.images", "openai.image-edits", ...AUDIO_APIS];
const OTHER_MAKERS = /grok|deepseek|llama|mistral|ministral|codestral|phi-|kimi|cohere|qwen/i;
const TAKES_MAX_TOKENS = /^gpt-[34]/;

const resourcePath = (site: Site): string => site.basePath.replace(/(?:\/openai)?(?:\/v1)?$/, "");

function path(api: Api, site: Site, { model }: PathCall): string {
  const route = pathIn(OPENAI_PATHS, api);
  const { apiVersion } = site.provider;
  const dated = apiVersion !== undefined && /^\d/.test(apiVersion);
  // Most dated versions have no Responses API, and every resource has the v1 one.
  if (!dated || api === "openai.responses") {
    const preview = apiVersion === "preview" || MEDIA_APIS.includes(api);
    return `${resourcePath(site)}/openai/v1${route}${preview ? "?api-version=preview" : ""}`;
  }
  // Foundry's model inference API, under `/models`, takes the deployment from the body.
  const root = site.basePath.endsWith("/models")
    ? site.basePath
    : `${resourcePath(site)}/openai/deployments/${segment(model)}`;
  return `${root}${route}?api-version=${segment(apiVersion)}`;
}

export const azureOpenai: ProviderType = {
  apis: (model) => [
    ...(OTHER_MAKERS.test(model.baseModel) ? (["openai.chat"] as const) : openaiChatApis(model)),
    "openai.completions",
    "openai.embeddings",
    ...MEDIA_APIS,
  ],
  path,
  modelsPath: (site) => `${resourcePath(site).replace(/\/models$/, "")}/openai/v1/models`,
  authorize: azureAuth({ keyHeader: "api-key", scope: "https://cognitiveservices.azure.com/.default" }),
  quirks({ baseModel }) {
    if (OTHER_MAKERS.test(baseModel))
      return { maxTokensField: "max_tokens", developerRole: false, store: false };
    // A deployment's name may hide a reasoning model, which refuses `max_tokens`.
    const maxTokensField = TAKES_MAX_TOKENS.test(baseModel) ? undefined : "max_completion_tokens";
    return { openaiLimits: true, maxTokensField };
  },
};
