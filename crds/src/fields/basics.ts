import { z } from "zod";

const UNIT_MS = { ms: 1, s: 1_000, m: 60_000, h: 3_600_000 };
const DURATION = /^(\d{1,7}(?:\.\d{1,3})?)(ms|s|m|h)$/;

export const duration = z.string().max(16).regex(DURATION, "Write a duration such as 500ms, 30s, 5m or 1h");

export function toMilliseconds(text: string): number {
  const [, amount, unit] = DURATION.exec(text) ?? [];
  return Math.round(Number(amount) * UNIT_MS[unit as keyof typeof UNIT_MS]);
}

export const MAX_MODEL_NAME_LENGTH = 512;

export const modelName = z.string().min(1).max(MAX_MODEL_NAME_LENGTH);

export const modelPatterns = z.array(modelName).max(256);

export const label = z.string().min(1).max(63);

export const timestamp = z.iso.datetime({ offset: true });

export const reference = z
  .string()
  .max(317)
  .regex(
    /^([a-z0-9]([-a-z0-9]*[a-z0-9])?\/)?[a-z0-9]([-a-z0-9.]*[a-z0-9])?$/,
    "Write a resource's name, or namespace/name",
  );

export const secretRef = z.strictObject({
  name: z.string().min(1).max(253).describe("The Secret's name, in this resource's namespace."),
  key: z.string().min(1).max(253).describe("The key within the Secret."),
});
export type SecretRef = z.infer<typeof secretRef>;
