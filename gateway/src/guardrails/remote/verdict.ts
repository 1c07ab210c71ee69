import type { NamedValue } from "../detectors/values.ts";

export interface Verdict {
  isFlagged: boolean;
  /** What to redact. */
  values?: NamedValue[];
}
