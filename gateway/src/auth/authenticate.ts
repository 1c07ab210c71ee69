import { hash } from "node:crypto";
import type { SnapshotKey } from "../../../crds/src/snapshot/config.ts";
import type { Revision } from "../config/revision.ts";
import { headerOf } from "../dialects/failures/retry-hint.ts";
import type { Incoming } from "../endpoints/endpoint.ts";
import { GatewayError } from "../errors.ts";
import { type Caller, callerWithKey, callerWithoutKey } from "./caller.ts";

const GENERATED_KEY_PREFIX = "sbx_";

export interface Presented extends Pick<Incoming, "headers" | "query"> {
  /** The config that the URL names. */
  configId?: string;
}

export function authenticate(presented: Presented, revision: Revision, nowMs: number): Caller {
  const { headers, configId } = presented;
  const explicit = headerOf(headers, "x-signalbox-key");
  const values = explicit ? [explicit] : valuesWhereSdksPutThem(presented);
  const key = knownKey(values, revision);
  const named = revision.routers.get(configId ?? revision.snapshot.routing.keylessConfig ?? "");
  const open = named?.config.anonymous ? named : undefined;

  if (key) {
    if (configId === undefined || configId === key.config) return callerWithKey(revision, key, nowMs);
    if (open) return callerWithoutKey(revision, open);
    throw new GatewayError(
      "endpoint_not_allowed",
      `GatewayKey ${key.id} is for another RoutingConfig than the URL names. Leave /api/{namespace}/{config} out of the URL.`,
    );
  }
  // SDKs insist on some key, so an anonymous config takes any that does not claim to be ours.
  const claimsToBeOurs = explicit || values.some((value) => value.startsWith(GENERATED_KEY_PREFIX));
  if (open && !claimsToBeOurs) return callerWithoutKey(revision, open);
  throw new GatewayError(
    "invalid_api_key",
    values.length === 0
      ? 'The request has no API key. Send a GatewayKey\'s value as "Authorization: Bearer KEY".'
      : "The API key is not that of any GatewayKey. Check the key, and that its GatewayKey is Ready.",
    { headers: { "www-authenticate": "Bearer" } },
  );
}

function valuesWhereSdksPutThem({ headers, query }: Presented): string[] {
  const values = [
    bearerToken(headers.authorization),
    headerOf(headers, "x-api-key"),
    headerOf(headers, "api-key"),
    headerOf(headers, "x-goog-api-key"),
    headerOf(query, "key"),
  ];
  return values.filter((value): value is string => Boolean(value));
}

export const bearerToken = (authorization: string | undefined): string | undefined =>
  authorization?.slice(0, 7).toLowerCase() === "bearer " ? authorization.slice(7).trim() : undefined;

function knownKey(values: string[], revision: Revision): SnapshotKey | undefined {
  for (const value of values) {
    const key = revision.keyByHash(hash("sha256", value));
    if (key) return key;
  }
  return undefined;
}
