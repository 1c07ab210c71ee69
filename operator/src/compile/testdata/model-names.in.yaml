Provider:
  local: {type: vllm, baseUrl: "http://local.test", models: [{name: first}, {name: second}]}
  team/local: {type: vllm, baseUrl: "http://team.test", sharedWith: "*"}
RoutingConfig:
  aliases:
    providers: [{name: local}]
    defaultModel: chatt
    models:
      - {name: chat, targets: [{provider: local, model: first}]}
      - {name: smart, aliasOf: chat}
      - {name: listed, aliasOf: second}
      - {name: "sec-*", aliasOf: local/sec-1}
      - {name: dangling, aliasOf: Chat}
      - {name: ping, aliasOf: pong}
      - {name: pong, aliasOf: ping}
      - {name: "own-*", aliasOf: own-1}
      - {name: idle, targets: [{provider: local, weight: 0}, {provider: local, weight: 1, disabled: true}]}
  first-providers-first-model:
    providers: [{name: local}, {name: team/local}]
