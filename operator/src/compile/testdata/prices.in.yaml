Provider:
  azure:
    type: azure-openai
    baseUrl: https://azure.test
    models:
      - {name: prod-chat, baseModel: gpt-4o, capabilities: {vision: false}}
      - {name: discounted, baseModel: gpt-4o, price: {input: 1}}
      - {name: mystery}
  anthropic: {type: anthropic, models: [{name: claude-sonnet-4-5-20250929}]}
  proxy: {type: openai-compatible, baseUrl: "http://proxy.test", models: [{name: fast, baseModel: gpt-4o-mini}]}
  openai: {type: openai}
RoutingConfig:
  main:
    providers: [{name: openai, models: [gpt-4o, unheard-of, "gpt-*"]}]
    models: [{name: chat, targets: [{provider: openai, model: gpt-4o-2024-08-06}, {provider: proxy, model: other}]}]
