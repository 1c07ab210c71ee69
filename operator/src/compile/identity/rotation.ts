import { periodMs } from "../../../../crds/src/duration.ts";
import type { RotationSpec } from "../../../../crds/src/fields/key-identity.ts";
import { checkSpec } from "../specs.ts";
import type { Resource } from "../types.ts";

const DEFAULT_OVERLAP = "30d";

/** A generated key's value from before its last rotation. */
export interface PreviousKey {
  hash: string;
  untilMs: number;
}

export const overlapMs = (rotation: RotationSpec | undefined): number =>
  periodMs(rotation?.overlap ?? DEFAULT_OVERLAP);

/**
 * The merge patch that rotates a generated key once, as `kubectl patch` would send it. An `overlap` stays in the
 * spec, for later rotations too.
 */
export function rotationPatch(now: Date, overlap?: string): { spec: { rotation: RotationSpec } } {
  return { spec: { rotation: { trigger: now.toISOString(), ...(overlap !== undefined && { overlap }) } } };
}

/** An overlap follows the spec while it lasts. One that has ended stays so, or an edit would revive a leaked key. */
export const overlapEndMs = (
  { rotatedAtMs, untilMs }: { rotatedAtMs: number; untilMs: number },
  rotation: RotationSpec | undefined,
  nowMs: number,
): number => (untilMs <= nowMs ? untilMs : rotatedAtMs + overlapMs(rotation));

export const rotationOf = ({ spec }: Resource): RotationSpec | undefined =>
  checkSpec("GatewayKey", spec).value?.rotation;
