import { createHash } from "node:crypto";
import { expect, test } from "vitest";
import { Oidc } from "../../operator/src/admin/cluster/oidc.ts";
import { sendJson, startUpstream } from "../support/upstream.ts";

const VERIFIER = "v".repeat(43);
const challengeOf = (verifier) => createHash("sha256").update(verifier).digest("base64url");
const EXCHANGE = { code: "a&b", codeVerifier: VERIFIER, redirectUri: "http://localhost:8081/" };

/** An issuer that has given out one code, for the challenge of VERIFIER. */
async function startIssuer() {
  const issuer = await startUpstream(({ url, body }, response) => {
    if (url === "/.well-known/openid-configuration") {
      const endpoints = {
        authorization_endpoint: `${issuer.url}/auth`,
        token_endpoint: `${issuer.url}/token`,
      };
      return sendJson(response, { issuer: issuer.url, ...endpoints });
    }
    const form = Object.fromEntries(new URLSearchParams(body.toString()));
    const isRight =
      form.code === "a&b" &&
      form.client_id === "console" &&
      challengeOf(form.code_verifier) === challengeOf(VERIFIER);
    if (!isRight) return sendJson(response, { error: "invalid_grant", error_description: "<b>No</b>" }, 400);
    sendJson(response, { id_token: "the.id.token", refresh_token: "not passed on" });
  });
  return issuer.url;
}

test("a code is traded for the ID token, with the right verifier alone", async () => {
  const issuer = await startIssuer();
  const oidc = new Oidc({ issuer, clientId: "console", scope: "openid", clientSecret: "unseen" });
  expect(await oidc.describe()).toEqual({
    issuer,
    clientId: "console",
    scope: "openid",
    authorizationEndpoint: `${issuer}/auth`,
  });
  expect(await oidc.exchange(EXCHANGE)).toBe("the.id.token");
  await expect(oidc.exchange({ ...EXCHANGE, codeVerifier: "w".repeat(43) })).rejects.toMatchObject({
    code: "unauthenticated",
    message: "The issuer refused the code (invalid_grant). Sign in again.",
  });
});

test("an issuer that calls itself otherwise is named, and gets no code", async () => {
  const oidc = new Oidc({ issuer: `${await startIssuer()}/`, clientId: "console", scope: "openid" });
  await expect(oidc.exchange(EXCHANGE)).rejects.toThrow("to the letter");
});
