Provider:
  a:
    type: vllm
    baseUrl: http://a.test
    models:
      - {name: coder, categories: [coding], tags: [fast, eu], capabilities: {tools: true}}
      - {name: voice, categories: [text-to-speech]}
      - {name: unoffered, categories: [coding]}
  b: {type: ollama, baseUrl: "http://b.test", models: [{name: coder, categories: [coding], tags: [fast]}]}
  openai: {type: openai}
RoutingConfig:
  main:
    providers: [{name: a, models: [coder, voice]}, {name: b}, {name: openai, models: [gpt-4o, "text-embedding-*"]}]
    models:
      - {name: coding, pool: {categories: [coding, reasoning], preferProviders: [b]}}
      - {name: tagged, pool: {tags: [fast, eu]}}
      - {name: tools, strategy: cheapest, pool: {capabilities: [tools], excludeProviders: [a, typo]}}
      - {name: nothing, pool: {tags: [absent]}}
