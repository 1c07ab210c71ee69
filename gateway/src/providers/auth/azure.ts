import { createHttpHeaders, type HttpClient } from "@azure/core-rest-pipeline";
import { ClientSecretCredential, WorkloadIdentityCredential } from "@azure/identity";
import type { Credential } from "../../../../crds/src/snapshot/snapshot.ts";
import type { AuthContext } from "../provider-type.ts";
import { type Issued, TokenCache } from "./token-cache.ts";
import type { TokenTransport } from "./token-transport.ts";

type AzureCredential = Extract<Credential, { type: "azure" | "workload-identity" }>;

const tokens = new TokenCache<string>("Microsoft Entra");

export const azureToken = (
  credential: AzureCredential,
  scope: string,
  context: AuthContext,
): Promise<string> =>
  tokens.get([credential, scope], context, (transport) => issue(credential, scope, transport));

async function issue(
  credential: AzureCredential,
  scope: string,
  transport: TokenTransport,
): Promise<Issued<string>> {
  const options = {
    httpClient: clientThrough(transport),
    retryOptions: { maxRetries: 1 },
    // Discovery asks the public cloud about the authority, which a private or sovereign one cannot do.
    disableInstanceDiscovery: true,
  };
  const identity =
    credential.type === "azure"
      ? new ClientSecretCredential(credential.tenantId, credential.clientId, credential.clientSecret, {
          ...options,
          authorityHost: credential.authorityHost,
        })
      : new WorkloadIdentityCredential(options);
  const { token, expiresOnTimestamp } = await identity.getToken(scope);
  return { token, expiresAtMs: expiresOnTimestamp };
}

const clientThrough = (transport: TokenTransport): HttpClient => ({
  async sendRequest(request) {
    // The transport does not decompress.
    request.headers.delete("accept-encoding");
    const { status, headers, body } = await transport.send(request.url, {
      method: request.method,
      headers: request.headers.toJSON(),
      body: request.body?.toString(),
    });
    return { request, status, headers: createHttpHeaders(headers), bodyAsText: body.toString() };
  },
});
