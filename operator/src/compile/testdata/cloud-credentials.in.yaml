trustedNamespaces: [trusted]
secrets:
  team/cloud: &cloud
    id: AKIATEST
    secret: aws-secret
    token: aws-token
    client: azure-secret
    account: "{\n  \"type\": \"service_account\", \"client_email\": \"a@b.test\", \"private_key\": \"pem\"\n}\n"
    external: '{"type": "external_account", "credential_source": {"file": "/token"}}'
    cut: '{"type": "service_account", "private_key": "can'
    partial: '{"type": "service_account", "client_email": "a@b.test"}'
  trusted/cloud: *cloud
Provider:
  team/aws:
    type: bedrock
    region: us-east-1
    credentials:
      - aws: {accessKeyId: {name: cloud, key: id}, secretAccessKey: {name: cloud, key: secret}, sessionToken: {name: cloud, key: token}}
  team/azure:
    type: azure-openai
    baseUrl: https://azure.test
    apiVersion: "2024-10-21"
    credentials: [{azure: {tenantId: t, clientId: c, clientSecret: {name: cloud, key: client}}}]
  team/google:
    type: vertex
    project: p
    credentials:
      - secretRef: {name: cloud, key: account}
      - secretRef: {name: cloud, key: external}
      - secretRef: {name: cloud, key: cut}
      - secretRef: {name: cloud, key: partial}
  team/identity: {type: vertex, credentials: [{workloadIdentity: true}]}
  trusted/google: {type: vertex, credentials: [{workloadIdentity: true}, {secretRef: {name: cloud, key: external}}]}
  trusted/wrong-cloud: {type: openai, credentials: [{workloadIdentity: true}]}
RoutingConfig:
  trusted/default: {anonymous: true}
