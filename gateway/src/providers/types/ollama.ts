import { bearerKey } from "../auth/api-key.ts";
import { apisOf, type PathTable, pathIn } from "../paths.ts";
import type { ProviderType, Site } from "../provider-type.ts";

const PATHS: PathTable = {
  "ollama.chat": "/chat",
  "ollama.generate": "/generate",
  "ollama.embed": "/embed",
  "ollama.embed-one": "/embeddings",
};
const APIS = apisOf(PATHS);

const apiRoot = (site: Site): string => `${site.basePath.replace(/\/(?:v1|api)$/, "")}/api`;

export const ollama: ProviderType = {
  apis: () => APIS,
  path: (api, site) => apiRoot(site) + pathIn(PATHS, api),
  modelsPath: (site) => `${apiRoot(site)}/tags`,
  authorize: bearerKey,
};
