import type { Exchange } from "../request/exchange.ts";
import type { Target } from "../routing/target.ts";
import { type Charge, totalOf } from "./charge.ts";
import { parameterLabel } from "./parameter-label.ts";

const NONE = "none";

const targetLabels = (target: Target | undefined) => ({
  provider: target?.provider.name ?? NONE,
  provider_namespace: target?.provider.namespace ?? NONE,
  model: target?.label ?? NONE,
});

/** Adds a finished request to the metrics. */
export function count(exchange: Exchange): void {
  const { runtime, caller, target, attempts, outcome, dropped } = exchange;
  const { metrics } = runtime;
  const tenant = caller?.tenant ?? NONE;
  const key = caller?.keyName ?? NONE;
  const requested_model = exchange.modelLabel ?? "unknown";
  const labels = targetLabels(target);

  metrics.requests.inc({
    tenant,
    key,
    ...labels,
    route: exchange.route,
    requested_model,
    status: outcome.status,
    code: outcome.code,
  });
  for (const attempt of attempts)
    metrics.attempts.inc({ ...targetLabels(attempt.target), outcome: attempt.outcome });
  for (const skip of exchange.skipped)
    metrics.skipped.inc({ ...targetLabels(skip.target), reason: skip.why });
  for (const charge of exchange.charges) countCharge(exchange, charge, tenant, key);
  if (!target) return;

  if (exchange.isFallback) metrics.fallbacks.inc({ tenant, requested_model, ...labels });
  for (const name of dropped) metrics.dropped.inc({ tenant, ...labels, parameter: parameterLabel(name) });
  countTimes(exchange, target, tenant);
}

const genAiLabels = (exchange: Exchange, target: Target, tenant: string) => ({
  tenant,
  gen_ai_operation_name: exchange.operation,
  gen_ai_provider_name: target.provider.spec.type,
  gen_ai_request_model: exchange.modelLabel,
  gen_ai_response_model: target.label,
});

function countCharge(exchange: Exchange, charge: Charge, tenant: string, key: string): void {
  const { metrics } = exchange.runtime;
  const { target, usage } = charge;
  const labels = targetLabels(target);
  const spender = { tenant, key, ...labels };
  const genAi = genAiLabels(exchange, target, tenant);

  metrics.cost.inc(spender, charge.nanoUsd / 1e9);
  if (charge.isUnpriced) metrics.unpriced.inc(labels);
  if (charge.isEstimated) metrics.estimated.inc(labels);
  const tokens = (type: string, amount: number | undefined): void => {
    if (amount === undefined) return;
    metrics.tokens.inc({ ...spender, type }, amount);
    metrics.tokenUsage.observe({ ...genAi, gen_ai_token_type: type }, amount);
  };
  const detail = (type: string, amount: number | undefined): void => {
    if (amount) metrics.tokenDetails.inc({ ...spender, type }, amount);
  };
  tokens("input", usage.inputTokens);
  tokens("output", usage.outputTokens);
  detail("cache_read", usage.cacheReadTokens);
  detail("cache_write", usage.cacheWriteTokens);
  detail("reasoning", usage.reasoningTokens);
  if (usage.images) metrics.images.inc(spender, usage.images);
  if (usage.seconds) metrics.audioSeconds.inc(spender, usage.seconds);
  if (usage.characters) metrics.characters.inc(spender, usage.characters);
}

function countTimes(exchange: Exchange, target: Target, tenant: string): void {
  const { runtime, startMs, firstContentMs, outcome } = exchange;
  const { metrics } = runtime;
  const labels = genAiLabels(exchange, target, tenant);
  const isOk = outcome.code === "ok";
  metrics.duration.observe(
    { ...labels, error_type: isOk ? "" : outcome.code },
    (outcome.endMs - startMs) / 1000,
  );
  if (firstContentMs === undefined) return;

  metrics.firstToken.observe(labels, (firstContentMs - startMs) / 1000);
  const laterTokens = totalOf(exchange.charges.slice(-1), ({ usage }) => usage.outputTokens) - 1;
  if (isOk && laterTokens > 0)
    metrics.perToken.observe(labels, (outcome.endMs - firstContentMs) / 1000 / laterTokens);
}
