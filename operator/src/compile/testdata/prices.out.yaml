verdicts:
  Provider default/anthropic:
    - accepted
  Provider default/azure:
    - accepted
    - 'warning ModelUnpriced at [models,2]: No price is known for model "mystery" of Provider default/azure. In that Provider''s spec.models, give it a price, or a baseModel that the catalogue knows. spec.prices sets a price and leaves the list of models alone.'
  Provider default/openai:
    - accepted
    - 'warning ModelUnpriced at []: No price is known for model "unheard-of" of Provider default/openai. In that Provider''s spec.models, give it a price, or a baseModel that the catalogue knows. spec.prices sets a price and leaves the list of models alone.'
  Provider default/proxy:
    - accepted
    - 'warning ModelUnpriced at []: No price is known for model "other" of Provider default/proxy. In that Provider''s spec.models, give it a price, or a baseModel that the catalogue knows. spec.prices sets a price and leaves the list of models alone.'
  RoutingConfig default/main:
    - accepted
    - 'warning ModelUnpriced at [models,0,targets,1]: No price is known for model "other" of Provider default/proxy. In that Provider''s spec.models, give it a price, or a baseModel that the catalogue knows. spec.prices sets a price and leaves the list of models alone.'
    - 'warning ModelUnpriced at [providers,0]: No price is known for model "unheard-of" of Provider default/openai. In that Provider''s spec.models, give it a price, or a baseModel that the catalogue knows. spec.prices sets a price and leaves the list of models alone.'
providers:
  - id: default/anthropic
    type: anthropic
    baseUrls: []
    credentials: []
    credentialStrategy: round-robin
    disabled: false
    models:
      - {name: claude-sonnet-4-5-20250929, capabilities: {tools: true, vision: true, documents: true, reasoning: true, promptCaching: true}, maxOutputTokens: 64000, tier: premium, categories: [reasoning, vision]}
    circuitBreaker:
      consecutiveFailures: 5
      errorRatePercent: 50
      minimumRequests: 20
      windowMs: 30000
      cooldownMs: 30000
  - id: default/azure
    type: azure-openai
    baseUrls:
      - https://azure.test
    credentials: []
    credentialStrategy: round-robin
    disabled: false
    models:
      - {name: prod-chat, baseModel: gpt-4o, capabilities: {tools: true, vision: false, reasoning: false}, contextWindow: 128000, maxOutputTokens: 16384, tier: standard, categories: [vision]}
      - {name: discounted, baseModel: gpt-4o, price: {input: 1, cacheRead: 0.5, output: 10, perWebSearch: 0.01, perFileSearch: 0.0025, perContainer: 0.03, serviceTierFactors: {priority: 1.7, fast: 1.7}, serviceTiers: {batch: {input: 0.5, cacheRead: 0.5, output: 5}}}, capabilities: {tools: true, vision: true, reasoning: false}, contextWindow: 128000, maxOutputTokens: 16384, tier: standard, categories: [vision]}
      - {name: mystery}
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
  - id: default/proxy
    type: openai-compatible
    baseUrls:
      - http://proxy.test
    credentials: []
    credentialStrategy: round-robin
    disabled: false
    models:
      - {name: fast, baseModel: gpt-4o-mini, price: {input: 0.15, cacheRead: 0.075, output: 0.6, perWebSearch: 0.01, perFileSearch: 0.0025, serviceTierFactors: {priority: 1.66666666667, fast: 1.66666666667}, serviceTiers: {batch: {input: 0.075, cacheRead: 0.075, output: 0.3}}, perContainer: 0.03}, capabilities: {tools: true, vision: true, reasoning: false}, contextWindow: 128000, maxOutputTokens: 16384, tier: economy, categories: [vision]}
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
      - {provider: default/openai, name: openai, level: 0, models: [gpt-4o, unheard-of, gpt-*]}
    models:
      - {name: chat, level: 0, strategy: ordered, firstModel: gpt-4o-2024-08-06, targets: [{provider: default/openai, model: gpt-4o-2024-08-06, priority: 0, weight: 1}, {provider: default/proxy, model: other, priority: 0, weight: 1}]}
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
    defaultModel: chat
    anonymous: false
keys: []
egress:
  trusted:
    - default
  allow: []
  services: {}
catalogue:
  - anthropic
  - azure-openai
  - openai
  - openai-compatible
secrets:
  credentials: {}
  keyHashes: {}
  caBundles: {}
  tenantKeys:
    default: a3f234e27532b6e757f23479bb2bc0b03614b51de314489f6a6397155d5d1804
