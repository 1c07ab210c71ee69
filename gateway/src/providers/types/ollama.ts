import { bearerKey } from "../auth/api-key.ts";
import { OPENAI_PATHS } from "../openai-style.ts";
import { apisOf, type PathTable, pathIn } from "../paths.ts";
import type { ProviderType, Site } from "../provider-type.ts";

const PATHS: PathTable = {
  "ollama.chat": "/chat",
  "ollama.generate": "/generate",
  "ollama.embed": "/embed",
  "ollama.embed-one": "/embeddings",
};
const APIS = apisOf(PATHS);

const root = (site: Site): string => site.basePath.replace(/\/(?:v1|api)$/, "");

export const ollama: ProviderType = {
  apis: () => APIS,
  sideApis: ["openai.chat", "openai.responses", "openai.completions", "openai.embeddings"],
  path: (api, site) => root(site) + (api in PATHS ? `/api${PATHS[api]}` : `/v1${pathIn(OPENAI_PATHS, api)}`),
  modelsPath: (site) => `${root(site)}/api/tags`,
  authorize: bearerKey,
};
