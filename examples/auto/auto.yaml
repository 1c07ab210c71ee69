# "model": "auto" chooses among four models. The scores are made up: put in those of your own evaluations.
apiVersion: v1
kind: Secret
metadata:
  name: openai
stringData:
  apiKey: replace-with-your-openai-key
---
apiVersion: signalbox.dev/v1alpha1
kind: Provider
metadata:
  name: openai
spec:
  type: openai
  credentials:
    - secretRef: {name: openai, key: apiKey}
  models:
    - {name: gpt-4o-mini, tier: economy}
    - {name: gpt-4.1-mini, tier: standard, scores: {general: 80, coding: 70}}
    - {name: gpt-4.1, tier: standard, scores: {general: 82, coding: 85}}
    - {name: gpt-5, tier: premium}
---
apiVersion: signalbox.dev/v1alpha1
kind: RoutingConfig
metadata:
  name: main
spec:
  providers:
    - name: openai
  defaultModel: auto
  auto:
    models: [gpt-4o-mini, gpt-4.1-mini, gpt-4.1, gpt-5]
    defaultModel: gpt-4.1-mini
    baselineModel: gpt-5
    overrides: {longOutput: false}
    # In place of the local rules:
    # classifier: {model: gpt-4o-mini, timeout: 2s}
---
apiVersion: signalbox.dev/v1alpha1
kind: GatewayKey
metadata:
  name: app
spec:
  routingConfig: main
