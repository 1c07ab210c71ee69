namespaceLabels:
  gold: {tier: gold}
secrets:
  platform/keys: {private: sk-private, lent: sk-lent}
  team/keys: {own: sk-team}
Provider:
  platform/private: {type: vllm, baseUrl: "http://private.test", credentials: [{secretRef: {name: keys, key: private}}]}
  platform/shared: {type: vllm, baseUrl: "http://shared.test", sharedWith: {namespaces: [team]}}
  platform/selected: {type: vllm, baseUrl: "http://selected.test", sharedWith: {namespaceSelector: {matchLabels: {tier: gold}}}}
  platform/bad-selector:
    type: vllm
    baseUrl: http://selected.test
    sharedWith: {namespaceSelector: {matchExpressions: [{key: tier, operator: NotIn}]}}
RoutingConfig:
  platform/base:
    sharedWith: {namespaces: "*"}
    providers:
      - {name: private, models: [a]}
      - {name: shared, models: [cheap], credentials: [{secretRef: {name: keys, key: lent}}]}
    models: [{name: chat, extraBody: {owner: may}, targets: [{provider: private, model: a}]}]
  team/child:
    extends: platform/base
    anonymous: true
    models:
      - {name: round-the-config, targets: [{provider: platform/private, model: b}]}
      - {name: lent, targets: [{provider: platform/shared, model: cheap}, {provider: platform/shared, model: dear}]}
      - {name: pooled, pool: {}, extraHeaders: {x-a: b}}
      - name: tuned
        targets:
          - {provider: platform/shared, extraBody: {models: [dear]}}
          - {provider: platform/shared, extraHeaders: {x-a: b}}
          - {provider: platform/shared, compatibility: {streamUsage: false}}
          - {provider: platform/shared, defaultParameters: {seed: 1}}
  team/own-key:
    providers:
      - {name: platform/shared, credentials: [{secretRef: {name: keys, key: own}}]}
      - {name: platform/selected}
  team/owners-secret:
    providers: [{name: platform/shared, credentials: [{secretRef: {name: keys, key: private}}]}]
    models: [{name: chat, targets: [{provider: platform/shared}]}]
  gold/main:
    providers: [{name: platform/selected}, {name: platform/bad-selector}]
GatewayKey:
  team/shared: {routingConfig: platform/base, sha256: "1111111111111111111111111111111111111111111111111111111111111111"}
  team/unshared: {routingConfig: gold/main, sha256: "2222222222222222222222222222222222222222222222222222222222222222"}
