apiVersion: v1
kind: Secret
metadata: {name: keys}
stringData: {app: sbx_fixture_app_0123456789, prepaid: sbx_fixture_prepaid_0123456789}
---
apiVersion: signalbox.dev/v1alpha1
kind: Provider
metadata: {name: fake}
spec:
  type: openai-compatible
  baseUrl: BASE_URL
  markupPercent: 10
  models: [{name: m, price: {input: 2000, output: 8000}, maxOutputTokens: 10}]
---
apiVersion: signalbox.dev/v1alpha1
kind: RoutingConfig
metadata: {name: main}
spec:
  models: [{name: chat, targets: [{provider: fake, model: m}]}]
  files: {}
  captureBodies: {}
  limits: [{usd: 100, per: total, each: key}]
---
apiVersion: signalbox.dev/v1alpha1
kind: GatewayKey
metadata: {name: app}
spec:
  routingConfig: main
  secretRef: {name: keys, key: app}
  limits:
    - {usd: 20, per: total}
    - {usd: 10, per: month}
    - {tokens: 100000, per: total}
    - {usd: 5, per: total, each: user}
---
apiVersion: signalbox.dev/v1alpha1
kind: GatewayKey
metadata: {name: prepaid}
spec:
  routingConfig: main
  secretRef: {name: keys, key: prepaid}
  credits:
    pools:
      - {name: welcome, usd: 0.05}
      - {name: purchased, grants: [{id: order-1, usd: 0.05}, {id: order-2, usd: 5}]}
