import type { FieldPath } from "./field-path.ts";
import type { Problem } from "./types.ts";

export type Finding = Pick<Problem, "reason" | "message">;

/** Collects what is wrong with one resource. */
export class Findings {
  readonly problems: Problem[];
  readonly warnings: Problem[];
  readonly #path: FieldPath;

  constructor(parent?: Findings, path: FieldPath = []) {
    this.problems = parent?.problems ?? [];
    this.warnings = parent?.warnings ?? [];
    this.#path = path;
  }

  /** The same lists, seen from a field further down. */
  at(...steps: FieldPath): Findings {
    return new Findings(this, [...this.#path, ...steps]);
  }

  /** Returns nothing, so that `return findings.problem(...)` also gives up on the value. */
  problem({ reason, message }: Finding): undefined {
    this.problems.push({ reason, message, path: this.#path });
  }

  warning({ reason, message }: Finding): undefined {
    this.warnings.push({ reason, message, path: this.#path });
  }
}
