import type { CheckReport } from "../../checks/check-provider.ts";
import type { Step } from "../../checks/steps.ts";
import type { Finding } from "../status/conditions.ts";

const type = "Reachable";

export const notChecked = (message: string): Finding => ({
  type,
  status: "Unknown",
  reason: "NotChecked",
  message,
});

/** It holds no time or count, so the same result is never written twice. */
export function reachable({ steps }: CheckReport): Finding {
  const having = (outcome: Step["outcome"]) => steps.filter((step) => step.outcome === outcome);
  const warnings = having("warning").map(({ message }) => message);
  const [failure] = having("failed");
  if (failure) {
    const message = [`The ${failure.name} step failed: ${failure.message}`, ...warnings].join(" ");
    return { type, status: "False", reason: failure.reason ?? "CheckFailed", message };
  }
  const passed = `Passed: ${having("passed")
    .map(({ name }) => name)
    .join(", ")}.`;
  const reason = warnings.length > 0 ? "ReachableWithWarnings" : "Reachable";
  return { type, status: "True", reason, message: [...warnings, passed].join(" ") };
}
