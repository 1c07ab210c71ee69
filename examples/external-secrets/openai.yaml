# The External Secrets Operator copies the key from your vault to the Secret `openai`.
# When the key is rotated there, the gateways take the new one with no restart.
apiVersion: external-secrets.io/v1
kind: ExternalSecret
metadata: {name: openai}
spec:
  refreshInterval: 5m
  # Your store for AWS Secrets Manager, Google Secret Manager, Azure Key Vault or Vault.
  secretStoreRef: {kind: SecretStore, name: vault}
  target: {name: openai}
  data:
    - secretKey: apiKey
      remoteRef: {key: openai-api-key}
---
apiVersion: signalbox.dev/v1alpha1
kind: Provider
metadata: {name: openai}
spec:
  type: openai
  credentials:
    - secretRef: {name: openai, key: apiKey}
