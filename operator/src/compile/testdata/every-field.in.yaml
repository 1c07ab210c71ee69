secrets:
  default/keys: {one: "sk-one\n", two: "  sk-two\r\n", listing: sk-listing, target: sk-target, mine: "my-own-key-0123456789\n"}
  default/generated-signalbox: {SIGNALBOX_API_KEY: sbx_generated_0123456789}
Provider:
  main:
    type: openai-compatible
    baseUrls: [http://one.test/v1, http://two.test/v1]
    region: eu-west
    credentials: [{secretRef: {name: keys, key: one}}, {secretRef: {name: keys, key: two}}]
    credentialStrategy: least-used
    disabled: true
    compliance: {zdr: true}
    maintenanceWindows: [{start: "2030-01-01T01:00:00+01:00", end: "2030-01-01T01:00:00Z"}]
    retry: {backoff: 0s, statuses: [503], budgetPercent: 0}
    timeouts: {connect: 1.5s}
    circuitBreaker: {consecutiveFailures: 2, cooldown: 1m}
    healthCheck: {path: /health}
    adaptiveConcurrency: {max: 8, queueSize: 0}
    extraHeaders: {X-Team: a}
    extraBody: {top_k: 0}
    defaultParameters: {temperature: 0}
    compatibility: {store: false}
    models:
      - {name: small, price: {input: 0, output: 0}, contextWindow: 8192, maxOutputTokens: 512, capabilities: {tools: false}, extraBody: {a: 1}}
RoutingConfig:
  default:
    providers: [{name: main, as: house, models: ["sm*"], credentials: [{secretRef: {name: keys, key: listing}}]}]
    models:
      - {name: "small-*", targets: [{provider: main}]}
      - name: chat
        extraHeaders: {X-Level: model, X-Model: kept}
        defaultParameters: {temperature: 1, seed: 7}
        targets:
          - {provider: main, model: small, weight: 0, disabled: true}
          - provider: default/main
            model: small
            priority: 1
            fallbackFor: [content-filter]
            credentials: [{secretRef: {name: keys, key: target}}]
            retry: {attempts: 1}
            timeouts: {idle: 5s}
            extraHeaders: {x-level: target}
            defaultParameters: {temperature: 0}
      - {name: best, strategy: scored, scoring: {price: 0}, targets: [{provider: main, model: small}]}
    allowedModels: ["*"]
    deniedModels: [large]
    allowedProviders: [main]
    compliance: {regions: ["eu-*"]}
    heartbeatInterval: 5s
    providerMetadata: true
    anonymous: true
GatewayKey:
  generated: {routingConfig: default}
  hashed: {routingConfig: default, sha256: ABABABABABABABABABABABABABABABABABABABABABABABABABABABABABABABAB, disabled: true}
  mine:
    routingConfig: default/default
    secretRef: {name: keys, key: mine}
    allowedModels: []
    deniedModels: [best]
    aliases: {default: chat}
    compliance: {zdr: true}
    expiresAt: "2030-01-01T00:00:00Z"
