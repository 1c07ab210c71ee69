import { z } from "zod";

export const SERVICE_ACCOUNT_AUDIENCE = "signalbox";

/** The audience that names a namespace, and so cannot be meant for another's key. */
export const audienceOf = (namespace: string): string => `${SERVICE_ACCOUNT_AUDIENCE}:${namespace}`;

const jwtIdentity = z.object({
  issuer: z.string(),
  audience: z.string(),
  jwksUri: z.string().optional(),
  requiredClaims: z.record(z.string(), z.string()),
  userClaim: z.string(),
  /** Any tenant could name this audience, so a token counts only at the URL of the key's own config. */
  needsUrl: z.boolean().optional(),
});
export type JwtIdentity = z.infer<typeof jwtIdentity>;

export const keyIdentityFields = {
  /** The `sub` of its tokens. */
  serviceAccount: z.string().optional(),
  jwt: jwtIdentity.optional(),
  allowedEndpoints: z.array(z.string()).optional(),
  allowedCidrs: z.array(z.string()).optional(),
  deniedCidrs: z.array(z.string()).optional(),
  labels: z.record(z.string(), z.string()).optional(),
};

/** Who signs the cluster's ServiceAccount tokens, and the public keys as JWKs. */
export const clusterIssuer = z.object({
  issuer: z.string(),
  keys: z.array(z.record(z.string(), z.unknown())),
});
export type ClusterIssuer = z.infer<typeof clusterIssuer>;

/** By SHA-256, the values that rotations have replaced. */
export const previousKeys = z.record(z.string(), z.object({ id: z.string(), untilMs: z.number() }));

/** The gateway's metric from which the operator learns that a previous key is still in use. */
export const PREVIOUS_KEY_USE_METRIC = "signalbox_previous_key_last_used_timestamp_seconds";
