verdicts:
  Provider default/a:
    - accepted
  Provider default/b:
    - accepted
  Provider default/openai:
    - accepted
  RoutingConfig default/main:
    - accepted
    - 'EmptyPool at [models,3,pool]: No model of the listed providers fits this pool. List a provider in spec.providers, and declare capabilities, categories or tags on its models.'
    - 'warning ProviderNotListed at [models,2,pool,excludeProviders,1]: Provider default/typo is not among the config''s working providers. List it, or correct the name.'
providers:
  - id: default/a
    type: vllm
    baseUrls:
      - http://a.test
    credentials: []
    credentialStrategy: round-robin
    disabled: false
    models:
      - {name: coder, capabilities: {tools: true}, categories: [coding]}
      - {name: voice, categories: [text-to-speech]}
      - {name: unoffered, categories: [coding]}
    flatPrice:
      input: 0
      output: 0
    circuitBreaker:
      consecutiveFailures: 5
      errorRatePercent: 50
      minimumRequests: 20
      windowMs: 30000
      cooldownMs: 30000
  - id: default/b
    type: ollama
    baseUrls:
      - http://b.test
    credentials: []
    credentialStrategy: round-robin
    disabled: false
    models:
      - {name: coder, categories: [coding]}
    flatPrice:
      input: 0
      output: 0
    circuitBreaker:
      consecutiveFailures: 5
      errorRatePercent: 50
      minimumRequests: 20
      windowMs: 30000
      cooldownMs: 30000
  - id: default/openai
    type: openai
    baseUrls: []
    credentials: []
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
  - id: default/main
    chain:
      - {id: default/main}
    providers:
      - {provider: default/a, name: a, level: 0, models: [coder, voice]}
      - {provider: default/b, name: b, level: 0}
      - {provider: default/openai, name: openai, level: 0, models: [gpt-4o, text-embedding-*]}
    models:
      - {name: coding, level: 0, strategy: ordered, isPool: true, targets: [{provider: default/b, model: coder, priority: 0, weight: 1}, {provider: default/a, model: coder, priority: 1, weight: 1}]}
      - {name: tagged, level: 0, strategy: ordered, isPool: true, targets: [{provider: default/a, model: coder, priority: 0, weight: 1}]}
      - {name: tools, level: 0, strategy: cheapest, isPool: true, targets: [{provider: default/openai, model: gpt-4o, priority: 0, weight: 1}]}
      - {name: nothing, level: 0, strategy: ordered, isPool: true, targets: []}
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
    defaultModel: coding
    anonymous: false
keys: []
egress:
  trusted:
    - default
  allow: []
  services: {}
catalogue:
  - ollama
  - openai
  - vllm
secrets:
  credentials: {}
  keyHashes: {}
  caBundles: {}
  tenantKeys:
    default: a3f234e27532b6e757f23479bb2bc0b03614b51de314489f6a6397155d5d1804
