import { keyIn } from "../auth/api-key.ts";
import { segment, withVersion } from "../paths.ts";
import type { ProviderType } from "../provider-type.ts";

export const elevenlabs: ProviderType = {
  defaultBaseUrl: () => "https://api.elevenlabs.io",
  apis: () => ["elevenlabs.speech", "elevenlabs.transcriptions"],
  path(api, site, { id = "", stream }) {
    const root = withVersion(site.basePath, "/v1");
    if (api === "elevenlabs.transcriptions") return `${root}/speech-to-text`;
    return `${root}/text-to-speech/${segment(id)}${stream ? "/stream" : ""}`;
  },
  modelsPath: (site) => `${withVersion(site.basePath, "/v1")}/models`,
  authorize: keyIn("xi-api-key"),
};
