import { periodMs } from "../../../../crds/src/duration.ts";
import type { GatewayKeySpec } from "../../../../crds/src/gateway-key.ts";
import type { SnapshotKey } from "../../../../crds/src/snapshot/config.ts";
import { parseRange, RANGE_HINT } from "../../../../gateway/src/auth/ranges.ts";
import type { Place } from "../secret-values.ts";
import type { Resource } from "../types.ts";

type KeyRules = Pick<
  SnapshotKey,
  "expiresAtMs" | "allowedEndpoints" | "allowedCidrs" | "deniedCidrs" | "labels"
>;

/** Undefined where a rule is broken, since the key would then work more widely than was meant. */
export function compileKeyRules(
  spec: GatewayKeySpec,
  resource: Resource,
  place: Place,
): KeyRules | undefined {
  const { findings, input } = place;
  const known = findings.problems.length;
  for (const field of ["allowedCidrs", "deniedCidrs"] as const) {
    spec[field]?.forEach((cidr, index) => {
      if (!parseRange(cidr))
        findings.at(field, index).problem({ reason: "InvalidCidr", message: RANGE_HINT });
    });
  }
  const expiresAtMs = expiryOf(spec, resource);
  if (spec.lifetime && expiresAtMs === undefined && !input.secretsMayBeAbsent) {
    findings.at("lifetime").problem({
      reason: "CreationTimeUnknown",
      message:
        "A lifetime counts from metadata.creationTimestamp, which is not set. Set that, or use expiresAt.",
    });
  }
  if (findings.problems.length > known) return undefined;
  const { allowedEndpoints, allowedCidrs, deniedCidrs, labels } = spec;
  return { expiresAtMs, allowedEndpoints, allowedCidrs, deniedCidrs, labels };
}

export function expiryOf({ expiresAt, lifetime }: GatewayKeySpec, resource: Resource): number | undefined {
  if (lifetime === undefined) return expiresAt === undefined ? undefined : Date.parse(expiresAt);
  return Date.parse(resource.createdAt ?? resource.creationTimestamp ?? "") + periodMs(lifetime) || undefined;
}
