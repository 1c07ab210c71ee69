import { failureInside } from "../../dialects/failures/index.ts";
import type { Usage } from "../../dialects/neutral/usage.ts";
import { JsonBody } from "../../json/json-body.ts";
import { MalformedJson } from "../../json/scan.ts";
import { type JsonObject, stringifyJson } from "../../json/values.ts";
import { UpstreamFailure } from "../../upstream/failure.ts";
import type { Answer } from "../endpoint.ts";

export const answerLacks = (what: string): UpstreamFailure =>
  new UpstreamFailure("server", `The provider's answer does not hold ${what}.`);

/** Reads a 2xx answer that must be a JSON object with no error in it. */
export function readingJson<T>(read: (answer: JsonBody) => T): (body: Buffer) => T {
  return (body) => {
    try {
      const answer = new JsonBody(body);
      if (answer.has("error")) throw failureInside(answer.parse());
      return read(answer);
    } catch (error) {
      throw error instanceof MalformedJson ? answerLacks("a whole JSON object") : error;
    }
  };
}

export const jsonAnswer = (json: JsonBody | JsonObject, usage?: Usage): Answer => ({
  contentType: "application/json",
  body: json instanceof JsonBody ? json.bytes : stringifyJson(json),
  usage,
});
