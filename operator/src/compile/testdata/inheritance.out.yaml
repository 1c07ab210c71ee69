verdicts:
  Provider default/local:
    - accepted
  RoutingConfig default/base:
    - accepted
  RoutingConfig default/invalid:
    - refused
    - 'InvalidSpec at [retry,attempts]: spec.retry.attempts: Too small: expected number to be >=1.'
  RoutingConfig default/invalids-child:
    - refused
    - 'RoutingConfigNotAccepted at [extends]: RoutingConfig default/invalid is not accepted. Mend the problem that it reports.'
  RoutingConfig default/leaf:
    - accepted
  RoutingConfig default/loop-a:
    - refused
    - 'InheritanceLoop at [extends]: The configs extend each other in a loop: default/loop-a -> default/loop-b -> default/loop-a. Remove one `extends`.'
  RoutingConfig default/loop-b:
    - refused
    - 'InheritanceLoop at [extends]: The configs extend each other in a loop: default/loop-b -> default/loop-a -> default/loop-b. Remove one `extends`.'
  RoutingConfig default/middle:
    - accepted
  RoutingConfig default/orphan:
    - refused
    - 'RoutingConfigNotFound at [extends]: RoutingConfig default/nowhere does not exist. Create it, or correct the name; one in another namespace is written namespace/name.'
  RoutingConfig default/orphans-child:
    - refused
    - 'RoutingConfigNotAccepted at [extends]: Its parent default/orphan is not accepted. RoutingConfig default/nowhere does not exist. Create it, or correct the name; one in another namespace is written namespace/name.'
  RoutingConfig default/own-parent:
    - refused
    - 'InheritanceLoop at [extends]: The configs extend each other in a loop: default/own-parent -> default/own-parent. Remove one `extends`.'
  RoutingConfig default/too-deep:
    - refused
    - 'InheritanceTooDeep at [extends]: A chain holds 3 configs at most: default/too-deep -> default/leaf -> default/middle -> default/base. Extend one higher up.'
  RoutingConfig team/sharing-is-not-inherited:
    - refused
    - 'RoutingConfigNotShared at [extends]: RoutingConfig default/middle is not shared with namespace team. Its owner can add "team" to its spec.sharedWith.namespaces.'
providers:
  - id: default/local
    type: vllm
    baseUrls:
      - http://local.test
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
  - id: default/base
    chain:
      - {id: default/base, deniedModels: [c]}
    providers:
      - {provider: default/local, name: house, level: 0, models: [a, b]}
    models:
      - {name: chat, level: 0, strategy: ordered, targets: [{provider: default/local, model: a, priority: 0, weight: 1}]}
      - {name: code, level: 0, strategy: ordered, targets: [{provider: default/local, model: b, priority: 0, weight: 1}]}
    retry:
      attempts: 5
      backoffMs: 1000
      maxBackoffMs: 5000
      budgetPercent: 20
    timeouts:
      connectMs: 5000
      firstByteMs: 300000
      idleMs: 120000
      totalMs: 1800000
    heartbeatMs: 15000
    providerMetadata: true
    origins:
      retry.attempts: default/base
      retry.backoffMs: default/base
      defaultModel: default/base
      providerMetadata: default/base
    defaultModel: code
    anonymous: true
  - id: default/leaf
    chain:
      - {id: default/leaf}
      - {id: default/middle, allowedModels: [chat], knownProviders: [{id: default/local, name: house, listed: [a, b]}]}
      - {id: default/base, deniedModels: [c]}
    providers:
      - {provider: default/local, name: house, level: 0, models: [a]}
    models:
      - {name: chat, level: 0, strategy: ordered, targets: [{provider: default/local, model: b, priority: 0, weight: 1}]}
      - {name: code, level: 2, strategy: ordered, targets: [{provider: default/local, model: b, priority: 0, weight: 1}]}
    replacedModels:
      - {name: chat, level: 2}
    retry:
      attempts: 3
      backoffMs: 1000
      maxBackoffMs: 5000
      budgetPercent: 20
    timeouts:
      connectMs: 5000
      firstByteMs: 300000
      idleMs: 120000
      totalMs: 60000
    heartbeatMs: 15000
    providerMetadata: false
    origins:
      retry.attempts: default/middle
      retry.backoffMs: default/base
      defaultModel: default/base
      providerMetadata: default/middle
      timeouts.totalMs: default/leaf
    defaultModel: code
    anonymous: false
  - id: default/middle
    chain:
      - {id: default/middle, allowedModels: [chat]}
      - {id: default/base, deniedModels: [c]}
    providers:
      - {provider: default/local, name: house, level: 1, models: [a, b]}
    models:
      - {name: chat, level: 1, strategy: ordered, targets: [{provider: default/local, model: a, priority: 0, weight: 1}]}
      - {name: code, level: 1, strategy: ordered, targets: [{provider: default/local, model: b, priority: 0, weight: 1}]}
    retry:
      attempts: 3
      backoffMs: 1000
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
      retry.attempts: default/middle
      retry.backoffMs: default/base
      defaultModel: default/base
      providerMetadata: default/middle
    defaultModel: code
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
    team: 7a8c19350c0c2621f68983e7d9fe14301184dd6959f012af87089e1bfdfc1f42
