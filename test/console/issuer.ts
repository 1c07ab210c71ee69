import { hash } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { sendJson } from "../support/upstream.ts";

/** An OIDC issuer that signs anyone in at once, and checks PKCE. Its ID token is what `token` gives. */
export async function startIssuer(token) {
  let asked;
  const server = createServer(async (request, response) => {
    const { pathname, searchParams } = new URL(request.url, url);
    if (pathname === "/auth") {
      asked = Object.fromEntries(searchParams);
      return response.writeHead(302, { location: `${asked.redirect_uri}?code=c&state=${asked.state}` }).end();
    }
    if (pathname !== "/token")
      return sendJson(response, {
        issuer: url,
        authorization_endpoint: `${url}/auth`,
        token_endpoint: `${url}/token`,
      });
    const form = Object.fromEntries(new URLSearchParams(await text(request)));
    const isRight =
      hash("sha256", form.code_verifier, "base64url") === asked.code_challenge &&
      form.redirect_uri === asked.redirect_uri;
    sendJson(response, isRight ? { id_token: await token() } : { error: "invalid_grant" });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${server.address().port}`;
  return { url, stop: () => server.close().closeAllConnections() };
}
