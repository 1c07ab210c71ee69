import { isChat, loadRecordings } from "../recordings.ts";
import { shapeOf } from "./requests.ts";

/** Fields from the providers' API references that the recorded clients happen not to send. */
const DOCUMENTED = [
  "messages.outputConfig.effort",
  "cohere.thinking",
  "cohere.messages[].toolPlan",
  "chat-completions.messages[].extraContent.google",
];

const dialectOf = ({ api, provider }) => (api === "chat" ? provider : api);

const accepted = new Set(
  loadRecordings()
    .filter((recording) => isChat(recording) && recording.response.status === 200)
    .flatMap((recording) =>
      shapeOf(JSON.parse(recording.request.body)).map((field) => dialectOf(recording) + field),
    ),
);

/** The fields of a body that no provider on the recording's dialect was seen to accept. */
export function unseenFields(body, recording) {
  const fields = new Set(shapeOf(body).map((field) => dialectOf(recording) + field));
  return [...fields].filter(
    (field) => !accepted.has(field) && !DOCUMENTED.some((start) => field.startsWith(start)),
  );
}
