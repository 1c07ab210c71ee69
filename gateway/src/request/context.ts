import type { Passage } from "./passage.ts";

export const needsContext = ({ caller: { router }, chain }: Passage): boolean =>
  Boolean(chain.route.declared?.prompt ?? router.config.retrievers ?? router.config.files);

/** Files come last, so that a retriever is asked what the user wrote and not what was attached. */
export async function addContext(passage: Passage): Promise<void> {
  const { retrievers, files } = passage.caller.router.config;
  if (passage.chain.route.declared?.prompt) (await import("../prompts/prompt.ts")).addPrompt(passage);
  if (retrievers) await (await import("../retrieval/retrieve.ts")).addPassages(passage, retrievers);
  if (files) await (await import("../files/attach.ts")).attachFiles(passage, files);
}
