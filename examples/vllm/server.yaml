# vLLM on one GPU, in a team's own namespace. The Service has a selector, so the team may reach it.
apiVersion: v1
kind: Namespace
metadata: {name: research}
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: vllm, namespace: research}
spec:
  selector:
    matchLabels: {app: vllm}
  template:
    metadata:
      labels: {app: vllm}
    spec:
      # Kubernetes would set VLLM_PORT for the Service, and vLLM reads that variable.
      enableServiceLinks: false
      containers:
        - name: vllm
          image: vllm/vllm-openai:v0.11.0
          args: [--model, Qwen/Qwen2.5-7B-Instruct]
          ports:
            - {name: http, containerPort: 8000}
          readinessProbe:
            httpGet: {path: /health, port: http}
          resources:
            limits: {nvidia.com/gpu: 1}
---
apiVersion: v1
kind: Service
metadata: {name: vllm, namespace: research}
spec:
  selector: {app: vllm}
  ports:
    - {port: 8000, targetPort: http}
