import { randomBytes } from "node:crypto";
import type { DataObjects } from "../cache/data-objects.ts";
import { DeliveryRefused } from "../delivery/outputs.ts";
import { decodeSecret, idOf, OUR_LABELS, toBase64 } from "../kube/objects.ts";
import type { OperatorOptions } from "../options.ts";

const FIELD = "rootKey";
const SHORTEST = 32;

/** The installation's lasting secret. Its Secret has no owner, so that it outlives `helm uninstall`. */
export class RootKey {
  readonly id: string;
  readonly #secrets: DataObjects;
  readonly #place: { namespace: string; name: string };
  #value = randomBytes(32).toString("base64url");

  constructor(secrets: DataObjects, { namespace, rootKeySecret }: OperatorOptions) {
    this.#secrets = secrets;
    this.#place = { namespace, name: rootKeySecret };
    this.id = idOf(this.#place);
  }

  /** What the Secret holds, once `ensure` has succeeded. */
  get value(): string {
    return this.#value;
  }

  /** Makes the Secret if there is none: with the value that it had, if this operator has seen one. */
  async ensure(): Promise<void> {
    const secret = await this.#secrets.fetch(this.id);
    if (!secret) {
      const metadata = { ...this.#place, labels: OUR_LABELS };
      return this.#secrets.write({ metadata, data: { [FIELD]: toBase64(this.#value) } });
    }
    const value = decodeSecret(secret)[FIELD]?.trim() ?? "";
    if (value.length < SHORTEST) {
      throw new DeliveryRefused(
        `Secret ${this.id} needs a key "${FIELD}" of ${SHORTEST} characters or more. Restore it, or delete the Secret.`,
      );
    }
    this.#value = value;
  }
}
