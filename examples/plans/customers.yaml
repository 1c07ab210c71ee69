apiVersion: v1
kind: Namespace
metadata:
  name: customers
---
apiVersion: signalbox.dev/v1alpha1
kind: GatewayKey
metadata: {name: trial, namespace: customers}
spec:
  routingConfig: plans/free
---
# It keeps the plan's limits, and can only add to them.
apiVersion: signalbox.dev/v1alpha1
kind: RoutingConfig
metadata: {name: studio, namespace: customers}
spec:
  extends: plans/pro
  chatCommand: true
  limits:
    - {tokens: 500000, per: day, each: user}
---
apiVersion: signalbox.dev/v1alpha1
kind: GatewayKey
metadata: {name: studio, namespace: customers}
spec:
  routingConfig: studio
  credits:
    topUpUrl: https://billing.example.com/top-up
    pools:
      - {name: daily, usd: 1, refill: day, timeZone: Europe/Berlin}
      - {name: monthly, usd: 20, refill: month, timeZone: Europe/Berlin}
      - name: purchased
        grants:
          - {id: order-1042, usd: 50}
