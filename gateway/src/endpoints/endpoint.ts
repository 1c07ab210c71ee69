import type { IncomingHttpHeaders } from "node:http";
import type { DefaultParameters } from "../../../crds/src/fields/tuning.ts";
import type { AnswerContext, ModelProfile, NewId, Voice } from "../dialects/dialect.ts";
import type { Usage } from "../dialects/neutral/usage.ts";
import type { Edits, JsonBody } from "../json/json-body.ts";
import type { Api, OutgoingRequest, ProviderType, Site } from "../providers/provider-type.ts";

// An endpoint knows one client API. Keys, routing, failover, timeouts and metering are not its concern.

export interface Endpoint {
  /** The value of the `gen_ai_operation_name` label. */
  operation: string;
  voice: Voice;
  /** Throws a GatewayError for a request that no target could serve. */
  read(incoming: Incoming): Call;
}

export interface Incoming {
  headers: IncomingHttpHeaders;
  /** The route's parameters, decoded. */
  params: Record<string, string | undefined>;
  query: Record<string, string | string[] | undefined>;
  body: Buffer;
}

export interface Call {
  model: string | undefined;
  /** The one provider that may serve it, where the URL or the request's state names one. */
  pin?: string;
  /** A JSON request's body, from which the caller's routing preferences are read. */
  json?: JsonBody;
  /** Set where the client expects a stream of events, which may get heartbeats before any answer. */
  events?: EventFraming;
  /** Throws Unsupported to rule the target out. Called anew for each target. */
  plan(target: PlanTarget): Plan;
}

/** How a stream is framed for the client. */
export interface EventFraming {
  contentType: string;
  heartbeat: string;
  errorEvent: Voice["errorEvent"];
}

export interface PlanTarget {
  type: ProviderType;
  /** The APIs that the provider speaks for this model. */
  apis: readonly Api[];
  profile: ModelProfile;
  defaults: DefaultParameters;
  /** To apply to any JSON body that is passed on: it removes the gateway's own fields. */
  ownFields: Edits;
  extraBody: Edits;
  context: AnswerContext;
  newId: NewId;
}

/** One request to one provider, and how to read what comes back. */
export type Plan = {
  /** Default: POST. */
  method?: OutgoingRequest["method"];
  path(site: Site): string;
  /** With `content-type`, where there is a body. */
  headers: Record<string, string>;
  body: Buffer | undefined;
  /** The client's names of what was left out. */
  dropped: string[];
} & (
  | {
      /** Reads a whole 2xx answer. Throws an UpstreamFailure for an error inside it. */
      readAnswer(body: Buffer, headers: IncomingHttpHeaders): Answer | FollowUp;
    }
  | {
      /** Starts to relay a 2xx answer as it comes. */
      relay(headers: IncomingHttpHeaders): Relay;
    }
);

export interface Answer {
  contentType: string;
  body: Buffer | string;
  /** Absent: the call is free, as counting tokens is. */
  usage?: Usage;
}

/** For an API that takes several calls: the next one, to the same endpoint with the same credential. */
export interface FollowUp {
  next: Plan;
  afterMs?: number;
}

/**
 * Turns a provider's bytes into the client's. It writes whole events alone, so that a heartbeat or an error
 * can follow any write. `push` and `end` throw an UpstreamFailure for an error event or an early end.
 */
export interface Relay {
  contentType: string;
  push(chunk: Buffer, write: (bytes: Buffer | string) => void): void;
  end(write: (bytes: Buffer | string) => void): void;
  /** Whether any of the answer itself has been written. Until then writes are held, and failover is open. */
  readonly hasContent: boolean;
  /** As far as it is known. */
  readonly usage: Usage;
}
