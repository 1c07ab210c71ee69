import type { SnapshotKey } from "../../../../crds/src/snapshot/config.ts";
import type { JwtIdentity } from "../../../../crds/src/snapshot/identity.ts";
import type { Revision } from "../../config/revision.ts";
import type { JsonObject } from "../../json/values.ts";
import type { Identity } from "../authenticate.ts";
import { valuesOf } from "./claims.ts";

const MAX_VERIFIED = 10_000;

export type JwtKey = SnapshotKey & { jwt: JwtIdentity };

const strictness = ({ jwt }: JwtKey): number => Object.keys(jwt.requiredClaims).length;

/** One revision's keys that take tokens, and the tokens that were verified under it. */
export class TokenIndex {
  readonly byServiceAccount = new Map<string, SnapshotKey>();
  readonly jwtKeys: JwtKey[];
  private readonly byIssuer = new Map<unknown, JwtKey[]>();
  private readonly verified = new Map<string, { identity: Identity; untilMs: number }>();

  constructor({ keys }: Revision) {
    const all = [...keys.values()];
    for (const key of all) if (key.serviceAccount) this.byServiceAccount.set(key.serviceAccount, key);
    this.jwtKeys = all
      .filter((key): key is JwtKey => key.jwt !== undefined)
      .sort((a, b) => strictness(b) - strictness(a));
    for (const key of this.jwtKeys) {
      const siblings = this.byIssuer.get(key.jwt.issuer);
      if (siblings) siblings.push(key);
      else this.byIssuer.set(key.jwt.issuer, [key]);
    }
  }

  /** The keys that a JWT may be meant for at this URL, those with the most required claims first. */
  candidates(claims: JsonObject, configId: string | undefined): JwtKey[] {
    const audiences = valuesOf(claims, "aud");
    const keys = (this.byIssuer.get(claims.iss) ?? []).filter(({ jwt }) => audiences.includes(jwt.audience));
    const named = configId === undefined ? [] : keys.filter(({ config }) => config === configId);
    return named.length > 0 ? named : keys.filter(({ jwt }) => !jwt.needsUrl);
  }

  recall(id: string, nowMs: number): Identity | undefined {
    const known = this.verified.get(id);
    return known && nowMs < known.untilMs ? known.identity : undefined;
  }

  remember(id: string, identity: Identity, untilMs: number): void {
    this.verified.delete(id);
    this.verified.set(id, { identity, untilMs });
    const [oldest = ""] = this.verified.keys();
    if (this.verified.size > MAX_VERIFIED) this.verified.delete(oldest);
  }
}
