import { Counter, Gauge } from "prom-client";
import type { AutoOverride } from "../../../crds/src/fields/auto.ts";
import type { Tier } from "../../../crds/src/fields/model-facts.ts";
import type { AutoSettings } from "../../../crds/src/snapshot/context.ts";
import type { Price } from "../../../crds/src/snapshot/provider.ts";
import type { Caller } from "../auth/caller.ts";
import { perRuntime } from "../conversation/per-runtime.ts";
import { totalOf } from "../metering/charge.ts";
import { costOf } from "../metering/cost.ts";
import type { Exchange } from "../request/exchange.ts";
import type { Passage } from "../request/passage.ts";
import { headerText } from "../request/response-headers.ts";
import { usableModel } from "../routing/resolve.ts";
import { candidatesFor } from "./candidates.ts";

export interface Choice {
  model: string;
  by: "rules" | "classifier" | "tool-loop" | "classifier-failed" | "no-candidate";
  tier?: Tier;
  category?: string;
  confidence?: number;
  overrides?: AutoOverride[];
}

const metricsOf = perRuntime(({ metrics: { registry } }) => {
  const named = (name: string, help: string, ...labels: string[]) => ({
    name: `signalbox_auto_${name}`,
    help,
    labelNames: ["tenant", ...labels],
    registers: [registry],
  });
  return {
    choices: new Counter(
      named("choices_total", "Models that auto chose.", "chosen_model", "by", "tier", "category"),
    ),
    overrides: new Counter(named("overrides_total", "Overrides that raised a request's tier.", "override")),
    baseline: new Counter(
      named("baseline_usd_total", "What the same tokens would cost on the baseline model."),
    ),
    saving: new Gauge(named("saving_usd", "The baseline less the cost, with the classifier's. It may fall.")),
  };
});

/** Says what was chosen and why, and counts the saving when the request ends. */
export function report({ exchange, caller }: Passage, settings: AutoSettings, choice: Choice): void {
  const { model, by, tier, category, confidence, overrides = [] } = choice;
  const reason = Object.entries({
    by,
    tier,
    category,
    confidence,
    overrides: overrides.join("+") || undefined,
  })
    .flatMap(([name, value]) => (value === undefined ? [] : `${name}=${value}`))
    .join("; ");
  exchange.facts.auto = { model, reason };
  exchange.reply.headers["x-signalbox-auto-model"] = headerText(model);
  exchange.reply.headers["x-signalbox-auto-reason"] = headerText(reason);

  const metrics = metricsOf(exchange.runtime);
  const { tenant } = caller;
  metrics.choices.inc({ tenant, chosen_model: model, by, tier: tier ?? "", category: category ?? "" });
  for (const override of overrides) metrics.overrides.inc({ tenant, override });
  const price = baselinePrice(caller, settings);
  if (price) countSavingAtEnd(exchange, tenant, price);
}

function countSavingAtEnd(exchange: Exchange, tenant: string, price: Price): void {
  const classifierNanoUsd = exchange.errandsNanoUsd;
  exchange.whenEnded = () => {
    const { baseline, saving } = metricsOf(exchange.runtime);
    const baselineNanoUsd = totalOf(exchange.charges, ({ usage }) => costOf(usage, price));
    const nanoUsd = totalOf(exchange.charges, (charge) => charge.nanoUsd);
    baseline.inc({ tenant }, baselineNanoUsd / 1e9);
    saving.inc({ tenant }, (baselineNanoUsd - nanoUsd - classifierNanoUsd) / 1e9);
  };
}

/** The key need not be allowed to use the baseline. */
function baselinePrice(caller: Caller, settings: AutoSettings): Price | undefined {
  const { baselineModel } = settings;
  if (baselineModel) return usableModel({ router: caller.router }, baselineModel)?.targets[0]?.price;
  const [dearest] = candidatesFor(caller, settings)
    .filter(({ targets }) => targets[0]?.price)
    .sort((a, b) => b.blendedPrice - a.blendedPrice);
  return dearest?.targets[0]?.price;
}
