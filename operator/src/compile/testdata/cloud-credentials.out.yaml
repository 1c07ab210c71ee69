verdicts:
  Provider team/aws:
    - accepted
  Provider team/azure:
    - accepted
  Provider team/google:
    - accepted
    - 'NamespaceNotTrusted at [credentials,1,secretRef]: A Google credentials file that can name a file or a program, such as external_account, is for trusted namespaces alone. Remove it, or add "team" to the chart''s trustedNamespaces (on the command line: --trusted-namespace).'
    - 'SecretInvalid at [credentials,2,secretRef]: Key "cut" of Secret team/cloud is not valid JSON. Store the whole Google credentials file.'
    - 'SecretInvalid at [credentials,3,secretRef]: Key "partial" of Secret team/cloud has no "private_key". Store the whole Google credentials file.'
  Provider team/identity:
    - refused
    - 'NamespaceNotTrusted at [credentials,0,workloadIdentity]: workloadIdentity is for trusted namespaces alone. Remove it, or add "team" to the chart''s trustedNamespaces (on the command line: --trusted-namespace).'
  Provider trusted/google:
    - accepted
  Provider trusted/wrong-cloud:
    - refused
    - 'CredentialNotSupported at [credentials,0,workloadIdentity]: A provider of type openai takes no `workloadIdentity` credential. Use secretRef with an API key.'
  RoutingConfig trusted/default:
    - accepted
providers:
  - id: team/aws
    type: bedrock
    baseUrls: []
    region: us-east-1
    credentials:
      - aws:team/cloud/id,cloud/secret,cloud/token
    credentialStrategy: round-robin
    disabled: false
    models: []
    circuitBreaker:
      consecutiveFailures: 5
      errorRatePercent: 50
      minimumRequests: 20
      windowMs: 30000
      cooldownMs: 30000
  - id: team/azure
    type: azure-openai
    baseUrls:
      - https://azure.test
    apiVersion: '2024-10-21'
    credentials:
      - azure:team/cloud/client,t,c
    credentialStrategy: round-robin
    disabled: false
    models: []
    circuitBreaker:
      consecutiveFailures: 5
      errorRatePercent: 50
      minimumRequests: 20
      windowMs: 30000
      cooldownMs: 30000
  - id: team/google
    type: vertex
    baseUrls: []
    project: p
    credentials:
      - google:team/cloud/account
    credentialStrategy: round-robin
    disabled: false
    models: []
    circuitBreaker:
      consecutiveFailures: 5
      errorRatePercent: 50
      minimumRequests: 20
      windowMs: 30000
      cooldownMs: 30000
  - id: trusted/google
    type: vertex
    baseUrls: []
    credentials:
      - workload-identity:trusted/pod
      - google:trusted/cloud/external
    credentialStrategy: round-robin
    disabled: false
    models: []
    circuitBreaker:
      consecutiveFailures: 5
      errorRatePercent: 50
      minimumRequests: 20
      windowMs: 30000
      cooldownMs: 30000
configs:
  - id: trusted/default
    chain:
      - {id: trusted/default}
    providers: []
    models: []
    retry:
      attempts: 2
      backoffMs: 200
      maxBackoffMs: 5000
      budgetPercent: 20
    timeouts:
      connectMs: 5000
      firstByteMs: 300000
      idleMs: 120000
      totalMs: 1800000
    heartbeatMs: 15000
    providerMetadata: false
    origins: {}
    anonymous: true
keys: []
egress:
  trusted:
    - default
    - trusted
  allow: []
  services: {}
catalogue:
  - azure-openai
  - bedrock
  - vertex
secrets:
  credentials:
    aws:team/cloud/id,cloud/secret,cloud/token:
      type: aws
      accessKeyId: AKIATEST
      secretAccessKey: aws-secret
      sessionToken: aws-token
    azure:team/cloud/client,t,c:
      type: azure
      tenantId: t
      clientId: c
      clientSecret: azure-secret
    google:team/cloud/account:
      type: google
      json: |-
        {
          "type": "service_account", "client_email": "a@b.test", "private_key": "pem"
        }
    workload-identity:trusted/pod:
      type: workload-identity
    google:trusted/cloud/external:
      type: google
      json: '{"type": "external_account", "credential_source": {"file": "/token"}}'
  keyHashes: {}
  caBundles: {}
  tenantKeys:
    trusted: 6326bbddf9ed91eaab5dad46e6573758c6279beffae7dfbb440b99ed7932b5ff
