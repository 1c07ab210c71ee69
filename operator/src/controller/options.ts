export interface OperatorOptions {
  /** The installation's own namespace. */
  namespace: string;
  /** Empty: every namespace. */
  watchNamespace: string[];
  trustedNamespace: string[];
  egressAllow?: string[];
  providerChecks: boolean;
  gatewayDeployment: string;
  gatewaySelector: string;
  gatewayUrl: string;
  snapshotPrefix: string;
  rootKeySecret: string;
  /** Absent where the chart runs no Valkey. */
  valkeySecret?: string;
  lease: string;
  leaseSeconds: number;
  spendSeconds: number;
  host?: string;
  adminPort: number;
  logLevel: string;
}
