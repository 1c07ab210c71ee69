import { readFile } from "node:fs/promises";

export interface AuditedRequest {
  verb: string;
  uri: string;
  resource?: string;
  subresource?: string;
  namespace?: string;
  name?: string;
  status?: number;
}

interface AuditEvent {
  auditID: string;
  verb: string;
  requestURI: string;
  user: { username: string };
  objectRef?: Pick<AuditedRequest, "resource" | "subresource" | "namespace" | "name">;
  responseStatus?: { code: number };
}

export const AUDIT_POLICY = {
  apiVersion: "audit.k8s.io/v1",
  kind: "Policy",
  omitStages: ["RequestReceived"],
  rules: [{ level: "Metadata", userGroups: ["system:serviceaccounts"] }],
};

export async function readRequests(logFile: string, username: string): Promise<AuditedRequest[]> {
  const wholeLines = (await readFile(logFile, "utf8")).split("\n").slice(0, -1);
  const events = wholeLines.map((line): AuditEvent => JSON.parse(line));
  // A watch is logged when it starts and again when it ends.
  const byRequest = new Map(events.map((event) => [event.auditID, event]));
  return [...byRequest.values()]
    .filter(({ user }) => user.username === username)
    .map(({ verb, requestURI, objectRef, responseStatus }) => ({
      verb,
      uri: requestURI,
      ...objectRef,
      status: responseStatus?.code,
    }));
}
