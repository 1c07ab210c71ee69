import type { CheckReport } from "../../checks/check-provider.ts";
import { countOf } from "../offline.ts";

const MOST_NAMED = 10;

export function renderReport(id: string, { reachable, steps, models, apiPaths }: CheckReport): string {
  const lines = [
    ...steps.map(({ name, outcome, message }) => `${name.padEnd(12)}${outcome.padEnd(9)}${message}`),
    ...apiPaths.map(({ baseUrl, path }) => `The API of ${baseUrl} is at ${new URL(baseUrl).origin}${path}`),
  ];
  if (models) {
    const more = models.length > MOST_NAMED ? ", ... (-o json has all)" : "";
    lines.push(`${countOf(models.length, "model")}: ${models.slice(0, MOST_NAMED).join(", ")}${more}`);
  }
  return [`Provider ${id} is ${reachable ? "reachable" : "not reachable"}`, ...lines].join("\n  ");
}
