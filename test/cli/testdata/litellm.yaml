model_list:
  - model_name: chat
    litellm_params:
      model: azure/prod-chat
      api_base: https://east.example.com/
      api_key: canary-azure
      api_version: 2024-10-21
      weight: 3
      rpm: 600
      tpm: 90000
    model_info:
      base_model: azure/gpt-4o
  - model_name: chat
    litellm_params:
      model: gpt-4o
      api_key: os.environ/OPENAI_API_KEY
      weight: 1
      timeout: 12.5
      tags: [paid]
      extra_headers:
        x-proxy-auth: canary-header
  - model_name: claude
    litellm_params:
      model: bedrock/converse/anthropic.claude-3-5-sonnet-20241022-v2:0
      aws_region_name: eu-west-1
      aws_access_key_id: os.environ/AWS_ACCESS_KEY_ID
      aws_secret_access_key: os.environ/AWS_SECRET_ACCESS_KEY
      max_budget: 100
      budget_duration: 10d
  - model_name: long
    litellm_params:
      model: openai/meta-llama/long
      litellm_credential_name: lab
      input_cost_per_token: 0.00000035
      output_cost_per_token: 1.1e-6
      temperature: 0
  - model_name: groq/*
    litellm_params:
      model: groq/*
  - model_name: watson
    litellm_params:
      model: watsonx/granite
      api_key: canary-watson
credential_list:
  - credential_name: lab
    credential_values:
      api_base: https://ann:canary-password@lab.example.com/v1?key=canary-query
      api_key: os.environ/LAB_KEY
environment_variables:
  LAB_KEY: canary-lab
  LANGFUSE_SECRET_KEY: canary-langfuse
router_settings:
  routing_strategy: simple-shuffle
  num_retries: 2
  timeout: 30
  allowed_fails: 3
  cooldown_time: 60
  fallbacks:
    - chat: [claude, watson]
  context_window_fallbacks:
    - chat: [long]
  model_group_alias:
    gpt-4: chat
  provider_budget_config:
    groq:
      budget_limit: 5
      time_period: 1d
  redis_password: canary-redis
litellm_settings:
  max_budget: 500
  budget_duration: 30d
  cache: true
  cache_params:
    ttl: 600
  success_callback: [langfuse]
general_settings:
  master_key: canary-master-0123456789
