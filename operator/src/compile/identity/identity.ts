import type { GatewayKeySpec } from "../../../../crds/src/gateway-key.ts";
import type { SnapshotKey } from "../../../../crds/src/snapshot/config.ts";
import { resolveReference } from "../names.ts";
import { type Place, within } from "../secret-values.ts";
import { hashOf } from "./key-hash.ts";
import { compileJwt, compileServiceAccount } from "./token-identity.ts";

interface Claimed extends Pick<SnapshotKey, "serviceAccount" | "jwt"> {
  /** The same for two keys that the same callers would reach. */
  identity: string;
  hash?: string;
}

export function compileIdentity(spec: GatewayKeySpec, name: string, place: Place): Claimed | undefined {
  if (spec.serviceAccount) {
    const serviceAccount = compileServiceAccount(spec.serviceAccount.name, within(place, "serviceAccount"));
    return serviceAccount === undefined ? undefined : { identity: serviceAccount, serviceAccount };
  }
  if (spec.jwt) {
    const jwt = compileJwt(spec.jwt, spec.routingConfig, within(place, "jwt"));
    const url = jwt?.needsUrl && resolveReference(spec.routingConfig, place.namespace);
    return jwt && { identity: JSON.stringify([jwt.issuer, jwt.audience, jwt.requiredClaims, url]), jwt };
  }
  const { trigger, oneOff } = spec.rotation ?? {};
  if (oneOff && oneOff.trigger !== trigger) {
    place.findings.at("rotation", "oneOff").warning({
      reason: "OneOffUnused",
      message:
        "It is for another trigger, so the standing overlap holds. Remove it, or change both triggers to one new value.",
    });
  }
  const hash = hashOf(spec, name, place);
  return hash ? { identity: hash, hash } : undefined;
}
