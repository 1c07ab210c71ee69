import type { IncomingHttpHeaders } from "node:http";
import type { ClientDialect } from "../../dialects/dialect.ts";
import type { JsonBody } from "../../json/json-body.ts";
import type { ChatApi } from "../../providers/provider-type.ts";

/** A chat request as it came, on any of the four fronts. */
export interface ClientChat {
  api: ChatApi;
  dialect: ClientDialect;
  body: JsonBody;
  headers: IncomingHttpHeaders;
  stream: boolean;
}
