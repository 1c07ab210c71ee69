import { generateKeyPairSync, randomUUID } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { freePort } from "../processes/free-port.ts";
import { AUDIT_POLICY } from "./audit-log.ts";

interface ApiServerSetup {
  url: string;
  args: string[];
  caFile: string;
  signingKeyFile: string;
  auditLogFile: string;
  /** The administrator's. */
  kubeconfig: string;
  writeKubeconfig(token: string, namespace: string): string;
}

/** Writes the keys, tokens and policy that kube-apiserver needs into a folder. */
export async function setUpApiServer(folder: string, etcdUrl: string): Promise<ApiServerSetup> {
  const port = await freePort();
  const url = `https://127.0.0.1:${port}`;
  const caFile = join(folder, "apiserver.crt");
  const auditLogFile = join(folder, "audit.log");

  function write(name: string, content: string | Buffer): string {
    writeFileSync(join(folder, name), content, { mode: 0o600 });
    return join(folder, name);
  }

  function writeKubeconfig(token: string, namespace: string): string {
    const config = {
      apiVersion: "v1",
      kind: "Config",
      clusters: [{ name: "local", cluster: { server: url, "certificate-authority": caFile } }],
      users: [{ name: "local", user: { token } }],
      contexts: [{ name: "local", context: { cluster: "local", user: "local", namespace } }],
      "current-context": "local",
    };
    return write(`kubeconfig-${randomUUID()}`, JSON.stringify(config));
  }

  const { privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  const signingKeyFile = write("sa.key", privateKey.export({ type: "sec1", format: "pem" }));
  const adminToken = randomUUID();
  const args = [
    `--etcd-servers=${etcdUrl}`,
    "--bind-address=127.0.0.1",
    "--advertise-address=127.0.0.1",
    `--secure-port=${port}`,
    "--endpoint-reconciler-type=none",
    `--cert-dir=${folder}`,
    `--token-auth-file=${write("tokens.csv", `${adminToken},admin,admin,system:masters\n`)}`,
    "--authorization-mode=RBAC",
    // It would speak SPDY to the kubelet's stand-in, which knows WebSockets alone.
    "--feature-gates=TranslateStreamCloseWebsocketRequests=false",
    "--enable-admission-plugins=OwnerReferencesPermissionEnforcement",
    `--service-account-key-file=${signingKeyFile}`,
    `--service-account-signing-key-file=${signingKeyFile}`,
    "--service-account-issuer=https://kubernetes.default.svc",
    "--service-cluster-ip-range=10.96.0.0/16",
    `--audit-policy-file=${write("audit-policy.json", JSON.stringify(AUDIT_POLICY))}`,
    `--audit-log-path=${auditLogFile}`,
  ];
  const kubeconfig = writeKubeconfig(adminToken, "default");
  return { url, args, caFile, signingKeyFile, auditLogFile, kubeconfig, writeKubeconfig };
}
