import type OpenAI from "openai";
import { hello } from "./tour.ts";

/** Prints "started" once every stream of the model `held` has begun, then gives each one's text or error. */
export async function holdStreams(client: OpenAI, count: number): Promise<(string | null)[]> {
  const streams = Array.from({ length: count }, () =>
    client.chat.completions.stream({ ...hello, model: "held" }),
  );
  const endings = streams.map((stream) => stream.finalContent().catch(String));
  await Promise.all(streams.map((stream) => stream.emitted("content")));
  console.log("started");
  return Promise.all(endings);
}
