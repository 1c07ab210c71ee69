# No model is declared: the operator discovers what the server has loaded.
apiVersion: signalbox.dev/v1alpha1
kind: Provider
metadata: {name: vllm, namespace: research}
spec:
  type: vllm
  baseUrl: http://vllm.research.svc:8000
---
apiVersion: signalbox.dev/v1alpha1
kind: RoutingConfig
metadata: {name: research, namespace: research}
spec:
  providers:
    - name: vllm
  defaultModel: Qwen/Qwen2.5-7B-Instruct
---
apiVersion: signalbox.dev/v1alpha1
kind: GatewayKey
metadata: {name: notebooks, namespace: research}
spec:
  routingConfig: research
