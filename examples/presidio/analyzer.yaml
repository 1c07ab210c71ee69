apiVersion: apps/v1
kind: Deployment
metadata:
  name: presidio
spec:
  selector:
    matchLabels: {app: presidio}
  template:
    metadata:
      labels: {app: presidio}
    spec:
      containers:
        - name: analyzer
          # Pin a version before you rely on it.
          image: mcr.microsoft.com/presidio-analyzer:latest
          ports:
            - containerPort: 3000
          readinessProbe:
            httpGet: {path: /health, port: 3000}
          resources:
            requests: {cpu: 500m, memory: 1500Mi}
---
apiVersion: v1
kind: Service
metadata:
  name: presidio
spec:
  selector: {app: presidio}
  ports:
    - port: 3000
