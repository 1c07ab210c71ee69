const ADVICE: [RegExp, string][] = [
  [/callback|^otel|^langfuse/, "Use the ledger, metrics and traces in its place."],
  [/^redis|^database|^store_model_in_db$/, "The chart's values set the store and the ledger's database."],
  [/guardrail/, "Write it again under the RoutingConfig's guardrails."],
  [/^alert/, "Set up alerts in the chart."],
  [
    /^(additional_)?drop_params$/,
    "What a provider cannot take is always dropped, and named in x-signalbox-dropped.",
  ],
  [/^enable_pre_call_checks$/, "Limits and capabilities are always checked before a call."],
  [/^(set_verbose|json_logs)$/, "Logs are JSON, at the chart's logLevel."],
  [/^extra_body$/, "It may hold a secret. If it holds none, copy it to the target's extraBody."],
  [
    /^access_groups$|team|^default_key|^upperbound_key/,
    "Give each team a namespace, and keys with their own rules.",
  ],
  [/budget/, "Write it as one of the limits, with each: user for a budget per user."],
  [/^(retry|allowed_fails)_policy$/, "See retry.statuses and the Provider's circuitBreaker."],
];

export const adviceFor = (field: string): string =>
  ADVICE.find(([pattern]) => pattern.test(field))?.[1] ?? "Signalbox has nothing that this could become.";
