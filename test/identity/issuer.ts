import { randomUUID } from "node:crypto";
import { exportJWK, generateKeyPair, SignJWT } from "jose";
import { sendJson, startUpstream } from "../support/upstream.ts";

export const START_SECONDS = Date.parse("2030-01-01T00:00:00Z") / 1000;

/** A signing key. Its tokens last an hour from the manual clock's start, unless the claims say otherwise. */
export async function signingKey(kid = randomUUID()) {
  const { publicKey, privateKey } = await generateKeyPair("ES256");
  return {
    jwk: { ...(await exportJWK(publicKey)), kid, alg: "ES256" },
    sign: (claims) =>
      new SignJWT({ exp: START_SECONDS + 3600, ...claims })
        .setProtectedHeader({ alg: "ES256", kid })
        .sign(privateKey),
  };
}

/** An OpenID Connect issuer on loopback. Assign to its `keys`, or to `script` to answer in its place. */
export async function startIssuer() {
  const issuer = {
    keys: [await signingKey()],
    script: undefined,
    sign: (claims = {}) =>
      issuer.keys.at(-1).sign({ iss: issuer.url, aud: "signalbox:default", sub: "ada", ...claims }),
    ...(await startUpstream((request, response) => {
      if (issuer.script) return issuer.script(request, response);
      if (request.url === "/keys") return sendJson(response, { keys: issuer.keys.map(({ jwk }) => jwk) });
      return sendJson(response, { issuer: issuer.url, jwks_uri: `${issuer.url}/keys` });
    })),
  };
  return issuer;
}
