verdicts:
  Provider default/local:
    - accepted
  Provider team/local:
    - accepted
  RoutingConfig default/aliases:
    - accepted
    - 'AllWeightsZero at [models,8,targets]: Every target of model "idle" has weight 0, so none gets a request. Give one a weight above 0.'
    - 'ModelNotFound at [models,4,aliasOf]: The config has no model "Chat". Declare it in spec.models, or list a provider that offers it. Did you mean `chat`?'
    - 'AliasLoop at [models,5,aliasOf]: The aliases loop, or take more than 8 steps: ping -> pong -> ping. Point them at a model with targets, or at <provider>/<model>.'
    - 'AliasLoop at [models,6,aliasOf]: The aliases loop, or take more than 8 steps: pong -> ping -> pong. Point them at a model with targets, or at <provider>/<model>.'
    - 'AliasLoop at [models,7,aliasOf]: The aliases loop, or take more than 8 steps: own-* -> own-1. Point them at a model with targets, or at <provider>/<model>.'
    - 'ModelNotFound at [defaultModel]: The config has no model "chatt". Declare it in spec.models, or list a provider that offers it. Did you mean `chat`?'
  RoutingConfig default/first-providers-first-model:
    - accepted
    - 'warning AmbiguousProviderName at [providers,1]: Another listed provider is named "local" too, so "local/<model>" does not reach team/local. Give one of them an `as`.'
providers:
  - id: default/local
    type: vllm
    baseUrls:
      - http://local.test
    credentials: []
    credentialStrategy: round-robin
    disabled: false
    models:
      - {name: first}
      - {name: second}
    flatPrice:
      input: 0
      output: 0
    circuitBreaker:
      consecutiveFailures: 5
      errorRatePercent: 50
      minimumRequests: 20
      windowMs: 30000
      cooldownMs: 30000
  - id: team/local
    type: vllm
    baseUrls:
      - http://team.test
    credentials: []
    credentialStrategy: round-robin
    disabled: false
    models: []
    flatPrice:
      input: 0
      output: 0
    circuitBreaker:
      consecutiveFailures: 5
      errorRatePercent: 50
      minimumRequests: 20
      windowMs: 30000
      cooldownMs: 30000
configs:
  - id: default/aliases
    chain:
      - {id: default/aliases}
    providers:
      - {provider: default/local, name: local, level: 0}
    models:
      - {name: chat, level: 0, strategy: ordered, targets: [{provider: default/local, model: first, priority: 0, weight: 1}]}
      - {name: smart, level: 0, aliasOf: chat, strategy: ordered, targets: []}
      - {name: listed, level: 0, aliasOf: second, strategy: ordered, targets: []}
      - {name: sec-*, level: 0, aliasOf: local/sec-1, strategy: ordered, targets: []}
      - {name: dangling, level: 0, aliasOf: Chat, strategy: ordered, targets: []}
      - {name: ping, level: 0, strategy: ordered, targets: []}
      - {name: pong, level: 0, strategy: ordered, targets: []}
      - {name: own-*, level: 0, strategy: ordered, targets: []}
      - {name: idle, level: 0, strategy: weighted, targets: [{provider: default/local, priority: 0, weight: 0}, {provider: default/local, priority: 0, weight: 1, disabled: true}]}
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
    origins:
      defaultModel: default/aliases
    defaultModel: chatt
    anonymous: false
  - id: default/first-providers-first-model
    chain:
      - {id: default/first-providers-first-model}
    providers:
      - {provider: default/local, name: local, level: 0}
      - {provider: team/local, name: team/local, level: 0}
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
    defaultModel: first
    anonymous: false
keys: []
egress:
  trusted:
    - default
  allow: []
  services: {}
catalogue:
  - vllm
secrets:
  credentials: {}
  keyHashes: {}
  caBundles: {}
  tenantKeys:
    default: a3f234e27532b6e757f23479bb2bc0b03614b51de314489f6a6397155d5d1804
