import type { SnapshotGuardrail } from "../../../../crds/src/snapshot/guardrail.ts";
import type { Detector } from "./detector.ts";
import { injectionDetector } from "./injection.ts";
import { piiDetector } from "./pii.ts";
import { secretsDetector } from "./secrets.ts";

export const isRemote = ({ type }: SnapshotGuardrail): boolean => type === "moderation" || type === "webhook";

export async function localDetector({ type, name, entities, pattern }: SnapshotGuardrail): Promise<Detector> {
  if (pattern) return (await import("./pattern.ts")).patternDetector(pattern, name);
  if (type === "pii") return piiDetector(entities);
  return type === "secrets" ? secretsDetector : injectionDetector;
}
