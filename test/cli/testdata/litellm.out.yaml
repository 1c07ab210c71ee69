apiVersion: signalbox.dev/v1alpha1
kind: Provider
metadata:
  name: litellm-azure-openai
spec:
  type: azure-openai
  baseUrl: https://east.example.com
  credentials:
    - secretRef:
        name: litellm-keys
        key: api_key-1
  apiVersion: '2024-10-21'
  models:
    - name: prod-chat
      baseModel: gpt-4o
  limits:
    - requests: 600
      per: minute
    - tokens: 90000
      per: minute
  circuitBreaker:
    consecutiveFailures: 4
    cooldown: 60s
---
apiVersion: signalbox.dev/v1alpha1
kind: Provider
metadata:
  name: litellm-openai
spec:
  type: openai
  credentials:
    - secretRef:
        name: litellm-env
        key: OPENAI_API_KEY
  circuitBreaker:
    consecutiveFailures: 4
    cooldown: 60s
---
apiVersion: signalbox.dev/v1alpha1
kind: Provider
metadata:
  name: litellm-bedrock
spec:
  type: bedrock
  credentials:
    - aws:
        accessKeyId:
          name: litellm-env
          key: AWS_ACCESS_KEY_ID
        secretAccessKey:
          name: litellm-env
          key: AWS_SECRET_ACCESS_KEY
  region: eu-west-1
  limits:
    - usd: 70
      per: week
  circuitBreaker:
    consecutiveFailures: 4
    cooldown: 60s
---
apiVersion: signalbox.dev/v1alpha1
kind: Provider
metadata:
  name: litellm-openai-compatible
spec:
  type: openai-compatible
  baseUrl: https://lab.example.com/v1
  credentials:
    - secretRef:
        name: litellm-keys
        key: LAB_KEY
  models:
    - name: meta-llama/long
      price:
        input: 0.35
        output: 1.1
  circuitBreaker:
    consecutiveFailures: 4
    cooldown: 60s
---
apiVersion: signalbox.dev/v1alpha1
kind: Provider
metadata:
  name: litellm-groq
spec:
  type: groq
  credentials:
    - secretRef:
        name: litellm-env
        key: GROQ_API_KEY
  limits:
    - usd: 5
      per: day
  circuitBreaker:
    consecutiveFailures: 4
    cooldown: 60s
---
apiVersion: signalbox.dev/v1alpha1
kind: RoutingConfig
metadata:
  name: litellm
spec:
  providers:
    - name: litellm-groq
      as: groq
  models:
    - name: chat
      strategy: weighted
      targets:
        - provider: litellm-azure-openai
          model: prod-chat
          weight: 3
        - provider: litellm-openai
          model: gpt-4o
          weight: 1
          timeouts:
            firstByte: 12.5s
        - provider: litellm-bedrock
          model: anthropic.claude-3-5-sonnet-20241022-v2:0
          priority: 1
        - provider: litellm-openai-compatible
          model: meta-llama/long
          priority: 2
          fallbackFor:
            - context-overflow
          defaultParameters:
            temperature: 0
    - name: claude
      targets:
        - provider: litellm-bedrock
          model: anthropic.claude-3-5-sonnet-20241022-v2:0
    - name: long
      targets:
        - provider: litellm-openai-compatible
          model: meta-llama/long
          defaultParameters:
            temperature: 0
    - name: gpt-4
      aliasOf: chat
  retry:
    attempts: 3
  timeouts:
    firstByte: 30s
  limits:
    - usd: 500
      per: month
  cache:
    mode: exact
    ttl: 600s
---
apiVersion: signalbox.dev/v1alpha1
kind: GatewayKey
metadata:
  name: litellm
spec:
  routingConfig: litellm
  secretRef:
    name: litellm-keys
    key: master_key-3
