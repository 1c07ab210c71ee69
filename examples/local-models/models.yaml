# Model servers of your own need no credentials. Change the addresses to where yours run.
apiVersion: signalbox.dev/v1alpha1
kind: Provider
metadata:
  name: vllm
spec:
  type: vllm
  baseUrls: [http://localhost:8000, http://localhost:8001]
  healthCheck: {interval: 10s}
  models:
    - name: Qwen/Qwen2.5-Coder-7B-Instruct
      categories: [coding]
      contextWindow: 32768
---
apiVersion: signalbox.dev/v1alpha1
kind: Provider
metadata:
  name: ollama
spec:
  type: ollama
  baseUrl: http://localhost:11434
  models:
    - {name: llama3.2, capabilities: {tools: true, vision: false}}
    - {name: "qwen2.5-coder:7b", categories: [coding]}
---
apiVersion: signalbox.dev/v1alpha1
kind: RoutingConfig
metadata:
  name: local
spec:
  providers:
    - name: vllm
    - name: ollama
  defaultModel: llama3.2
  models:
    # Every listed model in the category, vLLM's first.
    - name: coding
      pool: {categories: [coding], preferProviders: [vllm]}
---
apiVersion: signalbox.dev/v1alpha1
kind: GatewayKey
metadata:
  name: laptop
spec:
  routingConfig: local
