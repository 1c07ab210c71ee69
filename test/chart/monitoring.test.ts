import { join } from "node:path";
import { execa } from "execa";
import { dump, loadAll } from "js-yaml";
import { expect, test } from "vitest";
import { CHART } from "../../hack/project.ts";
import { findPromtool } from "../../hack/promtool.ts";
import { findTool } from "../../hack/tools.ts";
import { folderWith } from "../support/folder.ts";

const [helm, promtool] = await Promise.all([findTool("helm"), findPromtool()]);

async function render(metrics) {
  const args = ["template", "signalbox", CHART, "-n", "system", "--kube-version=1.30.0", "-f", "-"];
  const objects = loadAll((await execa(helm, args, { input: JSON.stringify({ metrics }) })).stdout);
  return {
    rule: objects.find((object) => object?.kind === "PrometheusRule"),
    dashboard: objects.find((object) => object?.metadata.name === "signalbox-dashboard"),
  };
}
const namesIn = (rule) => rule.spec.groups.flatMap(({ rules }) => rules.map(({ alert }) => alert));
const { rule, dashboard } = await render({
  prometheusRule: { enabled: true, labels: { release: "kube" } },
  dashboard: { enabled: true, namespace: "grafana" },
});

test("both are off by default, and carry the labels by which they are found", async () => {
  expect(await render({})).toEqual({});
  expect(rule.metadata.labels.release).toBe("kube");
  expect(dashboard.metadata).toMatchObject({ namespace: "grafana", labels: { grafana_dashboard: "1" } });
  expect(JSON.parse(dashboard.data["signalbox.json"]).uid).toBe("signalbox");
});

test("a rule can be left out, and a misspelt one is refused", async () => {
  const without = (name) => render({ prometheusRule: { enabled: true, disabled: [name] } });
  expect(namesIn((await without("SignalboxNoLeader")).rule)).toEqual(
    namesIn(rule).filter((name) => name !== "SignalboxNoLeader"),
  );
  await expect(without("NoLeader")).rejects.toThrow("names NoLeader, which is no rule");
});

const rising = (perMinute) => `0+${perMinute}x60`;
const flat = (value) => `${value}+0x60`;
const gauge = (series, bad, good) => ({ firing: { [series]: flat(bad) }, quiet: { [series]: flat(good) } });
const counter = (series) => ({ firing: { [series]: rising(1) }, quiet: { [series]: flat(7) } });
const share = (part, rest, bad, good) => ({
  firing: { [part]: rising(bad), [rest]: rising(100) },
  quiet: { [part]: rising(good), [rest]: rising(100) },
});

const CASES = {
  SignalboxHighErrorRate: share(
    'requests_total{tenant="a",status="502"}',
    'requests_total{tenant="a",status="200"}',
    12,
    10,
  ),
  SignalboxProviderFailing: share(
    'attempts_total{provider="p",outcome="server"}',
    'attempts_total{provider="p",outcome="success"}',
    110,
    90,
  ),
  SignalboxFallbackInUse: share(
    'fallbacks_total{requested_model="m"}',
    'requests_total{requested_model="m"}',
    30,
    20,
  ),
  SignalboxBudgetExhausted: {
    firing: { 'limit_refusals_total{code="insufficient_quota"}': rising(1) },
    quiet: { 'limit_refusals_total{code="rate_limit_exceeded"}': rising(1) },
  },
  SignalboxUnpricedModel: counter("unpriced_requests_total"),
  SignalboxPriceRefreshFailing: gauge("price_refresh_failing", 1, 0),
  SignalboxKeyExpiring: {
    firing: { key_expiry_timestamp_seconds: flat(2 * 86_400) },
    quiet: {
      'key_expiry_timestamp_seconds{key="far"}': flat(4 * 86_400),
      'key_expiry_timestamp_seconds{key="past"}': flat(60),
    },
  },
  SignalboxNoGateway: gauge('operator_gateway_pods{state="current"}', 0, 2),
  SignalboxNoLeader: {
    firing: {},
    quiet: { 'operator_leader{pod="a"}': flat(0), 'operator_leader{pod="b"}': flat(1) },
  },
  SignalboxGatewayBehind: {
    firing: { 'operator_gateway_pods{state="behind"}': flat(1) },
    quiet: { 'operator_gateway_pods{state="behind"}': "0+0x42 1+0x17" },
  },
  SignalboxSnapshotNearlyFull: gauge("operator_snapshot_fill_ratio", 0.85, 0.75),
  SignalboxStoreDown: gauge("store_up", 0, 1),
  SignalboxStoreRefilled: gauge("store_last_refill_timestamp_seconds", 40 * 60, -3600),
  SignalboxCountersNearlyFull: gauge('counters_fill_ratio{tenant="shop"}', 0.85, 0.75),
  SignalboxCheckpointIncomplete: {
    firing: { checkpoint_failing: flat(0), checkpoint_omitted_counters: flat(3) },
    quiet: { checkpoint_failing: flat(0), checkpoint_omitted_counters: flat(0) },
  },
  SignalboxLedgerDown: gauge("ledger_up", 0, 1),
  SignalboxLedgerLosingRecords: counter("ledger_dropped_records_total"),
  SignalboxLedgerNearlyFull: {
    firing: { ledger_size_bytes: flat(85), ledger_max_size_bytes: flat(100) },
    quiet: { ledger_size_bytes: flat(75), ledger_max_size_bytes: flat(100) },
  },
  SignalboxLedgerPrunedEarly: counter('ledger_pruned_records_total{cause="size"}'),
  SignalboxAlertsUndelivered: {
    firing: { 'alert_deliveries_total{outcome="failed"}': rising(1) },
    quiet: { 'alert_deliveries_total{outcome="delivered"}': rising(1) },
  },
};

test("promtool finds that each rule fires when it should, and not otherwise", async () => {
  expect(Object.keys(CASES)).toEqual(namesIn(rule));
  const tests = Object.entries(CASES).flatMap(([alert, cases]) =>
    Object.entries(cases).map(([name, series]) => ({
      name: `${alert} ${name}`,
      interval: "1m",
      input_series: Object.entries(series).map(([rest, values]) => ({ series: `signalbox_${rest}`, values })),
      promql_expr_test: [
        {
          expr: `count(ALERTS{alertname="${alert}",alertstate="firing"})`,
          eval_time: "45m",
          exp_samples: name === "firing" ? [{ labels: "{}", value: 1 }] : [],
        },
      ],
    })),
  );
  const cwd = folderWith({
    "rules.yaml": dump(rule.spec),
    "tests.yaml": dump({ rule_files: ["rules.yaml"], tests }),
  });
  expect((await execa(promtool, ["check", "rules", join(cwd, "rules.yaml")])).stdout).toContain("SUCCESS");
  expect((await execa(promtool, ["test", "rules", "tests.yaml"], { cwd })).stdout).toContain("SUCCESS");
});
