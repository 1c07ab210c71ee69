apiVersion: v2
name: signalbox
description: An LLM gateway that Kubernetes runs
type: application
version: 0.1.0
appVersion: "0.1.0"
kubeVersion: ">=1.30.0-0"
keywords: [llm, gateway, operator]
