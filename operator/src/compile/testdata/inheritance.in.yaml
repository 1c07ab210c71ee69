Provider:
  local: {type: vllm, baseUrl: "http://local.test"}
RoutingConfig:
  base:
    providers: [{name: local, as: house, models: [a, b]}]
    models:
      - {name: chat, targets: [{provider: local, model: a}]}
      - {name: code, targets: [{provider: local, model: b}]}
    defaultModel: code
    deniedModels: [c]
    retry: {attempts: 5, backoff: 1s}
    providerMetadata: true
    anonymous: true
    sharedWith: "*"
  middle: {extends: base, retry: {attempts: 3}, allowedModels: [chat], providerMetadata: false}
  leaf:
    extends: middle
    providers: [{name: default/local, models: [a]}]
    models: [{name: chat, targets: [{provider: local, model: b}]}]
    timeouts: {total: 1m}
  too-deep: {extends: leaf}
  orphan: {extends: nowhere}
  orphans-child: {extends: orphan}
  loop-a: {extends: loop-b}
  loop-b: {extends: loop-a}
  own-parent: {extends: own-parent}
  invalid: {retry: {attempts: 0}}
  invalids-child: {extends: invalid}
  team/sharing-is-not-inherited: {extends: default/middle}
