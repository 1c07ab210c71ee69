secrets:
  default/keys: {apiKey: sk-good, empty: " \n", lines: "canary\nmore", quotes: "“canary”", notPem: canary}
Provider:
  good: {type: openai, credentials: [{secretRef: {name: keys, key: apiKey}}]}
  no-secret: {type: openai, credentials: [{secretRef: {name: absent, key: apiKey}}]}
  no-key: {type: openai, credentials: [{secretRef: {name: keys, key: api_key}}, {secretRef: {name: keys, key: constructor}}]}
  bad-values:
    type: openai
    credentials: [{secretRef: {name: keys, key: empty}}, {secretRef: {name: keys, key: lines}}, {secretRef: {name: keys, key: quotes}}]
  no-url: {type: openai-compatible}
  bad-url: {type: vllm, baseUrl: "http://host:port"}
  no-region: {type: bedrock}
  bad-region: {type: vertex, region: "elsewhere.test/"}
  bad-ca: {type: openai, tls: {caSecretRef: {name: keys, key: notPem}}}
  bad-inline-ca: {type: openai, tls: {caBundle: "-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----"}}
  no-probe: {type: bedrock, region: us-east-1, healthCheck: {}}
  sets-model: {type: openai, extraBody: {model: other}}
  invalid: {type: opnai, baseURL: "http://a.test", apiKey: canary, disabled: "true", sharedWith: [team]}
  no-spec: null
RoutingConfig:
  main:
    providers: [{name: good}, {name: default/good}, {name: no-secret}]
    allowedProviders: [good, goood]
    models:
      - name: chat
        targets:
          - {provider: no-secret, model: gpt-4o}
          - {provider: absent, model: gpt-4o}
          - {provider: absent, model: gpt-4o, disabled: true}
          - {provider: good, model: "gpt-*"}
          - {provider: good, model: gpt-4o, extraHeaders: {Authorization: canary}}
          - {provider: good, model: gpt-4o}
  child: {extends: main}
