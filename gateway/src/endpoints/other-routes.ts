import { embeddings } from "./embeddings/openai.ts";
import type { Endpoint, Route } from "./endpoint.ts";
import { moderations } from "./moderations.ts";
import { rerank } from "./rerank.ts";

const openai = (path: string, endpoint: Endpoint): Route => ({
  methods: ["POST"],
  path,
  prefix: "/openai",
  endpoint,
});

/** Every route that is not chat. */
export const otherRoutes: Route[] = [
  openai("/v1/embeddings", embeddings),
  openai("/v1/rerank", rerank),
  openai("/v1/moderations", moderations),
];
