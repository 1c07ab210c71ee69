import { z } from "zod";
import { exactlyOneOf, withRules } from "../rule.ts";
import { nestedHttpUrl, secretRef } from "./basics.ts";

const credential = z.strictObject({
  secretRef: secretRef
    .optional()
    .describe("An API key. For `vertex` it may also be a Google credentials file in JSON."),
  aws: z
    .strictObject({
      accessKeyId: secretRef.describe("The access key's id."),
      secretAccessKey: secretRef.describe("The access key's secret."),
      sessionToken: secretRef.optional().describe("The session token of a temporary access key."),
    })
    .optional()
    .describe("An AWS access key, for `bedrock`."),
  azure: z
    .strictObject({
      tenantId: z.string().min(1).max(253).describe("The Microsoft Entra tenant."),
      clientId: z.string().min(1).max(253).describe("The application's client id."),
      clientSecret: secretRef.describe("The application's client secret."),
      authorityHost: nestedHttpUrl.optional().describe("The sign-in URL of a sovereign cloud."),
    })
    .optional()
    .describe("A Microsoft Entra application, for `azure-openai` and `azure-foundry`."),
  workloadIdentity: z
    .literal(true)
    .optional()
    .describe("Use the gateway pod's cloud identity. For the cloud types, in trusted namespaces alone."),
});
export type CredentialSpec = z.infer<typeof credential>;

export const credentials = z
  .array(withRules(credential, exactlyOneOf("secretRef", "aws", "azure", "workloadIdentity")))
  .max(32);

export const credentialStrategy = z.enum([
  "round-robin",
  "fill-first",
  "least-used",
  "lowest-spend",
  "random",
]);
export type CredentialStrategy = z.infer<typeof credentialStrategy>;
