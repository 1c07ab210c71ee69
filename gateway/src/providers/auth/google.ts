import { GoogleAuth } from "google-auth-library";
import type { Credential } from "../../../../crds/src/snapshot/snapshot.ts";
import type { AuthContext } from "../provider-type.ts";
import { type Issued, TokenCache } from "./token-cache.ts";
import type { TokenTransport } from "./token-transport.ts";

type GoogleCredential = Extract<Credential, { type: "google" | "workload-identity" }>;

const SCOPE = "https://www.googleapis.com/auth/cloud-platform";
const LIBRARY_TOKEN_URL = "https://oauth2.googleapis.com/token";

const tokens = new TokenCache<string>("Google");

export const googleToken = (credential: GoogleCredential, context: AuthContext): Promise<string> =>
  tokens.get(credential, context, (transport) => issue(credential, transport));

async function issue(credential: GoogleCredential, transport: TokenTransport): Promise<Issued<string>> {
  const file = credential.type === "google" ? JSON.parse(credential.json) : undefined;
  const auth = new GoogleAuth({
    credentials: file,
    scopes: SCOPE,
    // Given no project, the library would run gcloud and ask the metadata server for one. Tokens need none.
    projectId: "unused",
    clientOptions: { transporterOptions: { fetchImplementation: fetchThrough(transport, file?.token_uri) } },
  });
  const client = await auth.getClient();
  const { token } = await client.getAccessToken();
  if (!token) throw new Error("The reply holds no token.");
  return { token, expiresAtMs: client.credentials.expiry_date ?? undefined };
}

/** The library ignores a key file's `token_uri`, which a private Google endpoint needs. */
function fetchThrough(transport: TokenTransport, tokenUri = LIBRARY_TOKEN_URL): typeof fetch {
  return async (url, init) => {
    const { status, headers, body } = await transport.send(
      `${url}` === LIBRARY_TOKEN_URL ? tokenUri : `${url}`,
      {
        method: init?.method ?? "GET",
        headers: Object.fromEntries(new Headers(init?.headers)),
        body: init?.body?.toString(),
      },
    );
    return new Response(body, { status, headers });
  };
}
