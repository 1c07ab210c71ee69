import { RE2JS } from "re2js";
import type { SnapshotGuardrail } from "../../../../crds/src/snapshot/guardrail.ts";
import { asLabel, type Detector, type Match, Undecided } from "./detector.ts";

type Pattern = NonNullable<SnapshotGuardrail["pattern"]>;

// One search is linear, but each of many may run to the text's end, as `a*b|a` does. A budget bounds their sum.
const BASE_BUDGET_MICROS = 500_000;
const BUDGET_MICROS_PER_CHARACTER = 4;

const compiled = new WeakMap<Pattern, RE2JS>();

function cpuMicros(): number {
  const { user, system } = process.cpuUsage();
  return user + system;
}

/** For one request, whose texts share the budget. */
export function patternDetector(pattern: Pattern, name: string): Detector {
  const expression = compiled.get(pattern) ?? RE2JS.compile(pattern.source);
  compiled.set(pattern, expression);
  const label = asLabel(name);
  let budgetMicros = BASE_BUDGET_MICROS;
  return {
    find(text, from) {
      const matcher = expression.matcher(text);
      if (!matcher.find(from)) return [];
      const matches: Match[] = [];
      const deadline = cpuMicros() + budgetMicros + text.length * BUDGET_MICROS_PER_CHARACTER;
      do {
        const [start, end] = [matcher.start(), matcher.end()];
        if (end > start) matches.push({ start, end, label });
        budgetMicros = deadline - cpuMicros();
        if (budgetMicros < 0) throw new Undecided("its pattern takes too long on this text");
      } while (matcher.find());
      return matches;
    },
    settledUntil: (text) => text.length - pattern.maxLength,
  };
}
