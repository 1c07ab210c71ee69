import { EventEmitter } from "node:events";
import { isDeepStrictEqual } from "node:util";
import { needsGeneratedKey } from "../../compile/generated-key.ts";
import type { Problem } from "../../compile/types.ts";
import type { DataObjects } from "../cache/data-objects.ts";
import type { Namespaces } from "../cache/namespaces.ts";
import type { Declared, Resources } from "../cache/resources.ts";
import { type Context, leaderQueue } from "../context.ts";
import { ApiError, hasStatus } from "../kube/api-error.ts";
import type { DataObject } from "../kube/objects.ts";
import type { WorkQueue } from "../work-queue.ts";
import { claimOn, keyIn, keySecret, keySecretId } from "./key-secret.ts";

/**
 * Writes the Secrets of generated keys, apart from the passes, so that a thousand new keys delay no
 * revocation. `change` is emitted when another pass is due.
 */
export class GeneratedKeys extends EventEmitter<{ change: [] }> {
  readonly #context: Context;
  readonly #resources: Resources;
  readonly #namespaces: Namespaces;
  readonly #secrets: DataObjects;
  readonly #queue: WorkQueue;
  readonly #refusals = new WeakMap<Declared, string>();
  /** Secrets that were found right, which spares each pass from checking ten thousand again. */
  readonly #settled = new WeakMap<DataObject, Declared>();

  constructor(context: Context, resources: Resources, namespaces: Namespaces, secrets: DataObjects) {
    super();
    this.#context = context;
    this.#resources = resources;
    this.#namespaces = namespaces;
    this.#secrets = secrets;
    this.#queue = leaderQueue(context, { name: "keys", concurrency: 8 }, (key) => this.#settle(key));
  }

  /** Whether a generated key can be compiled, is about to be made, or cannot be. It queues what is to do. */
  assess(key: Declared, secret: DataObject | undefined): "usable" | "pending" | Problem {
    if (secret && this.#settled.get(secret) === key) return "usable";
    if (secret && claimOn(key, secret) === "foreign") {
      return {
        reason: "SecretNotOwned",
        message:
          `Secret ${keySecretId(key)} exists and is not this key's, so it is left as it is. ` +
          "Delete it, rename this GatewayKey, or name it in spec.secretRef.",
      };
    }
    if (secret && this.#isRight(key, secret)) this.#settled.set(secret, key);
    else this.#queue.addUnlessFailing(key.key);
    if (keyIn(key, secret)) return "usable";

    const refusal = this.#refusals.get(key);
    if (!refusal) return "pending";
    const message = `Secret ${keySecretId(key)} cannot be written. Lift what forbids it, or set spec.secretRef. ${refusal}`;
    return { reason: "SecretNotWritten", message };
  }

  /** Deletes the Secret of a key that now brings its own value, since workloads would get a dead key from it. */
  retire(key: Declared): void {
    if (this.#secrets.isOwnedBy(keySecretId(key), key.uid)) this.#queue.addUnlessFailing(key.key);
  }

  #isRight(key: Declared, secret: DataObject): boolean {
    return isDeepStrictEqual(secret, keySecret(key, secret, this.#context.options.gatewayUrl));
  }

  async #settle(name: string): Promise<void> {
    const key = this.#resources.get(name)?.declared;
    if (!key || key.deleting || this.#namespaces.isTerminating(key.namespace)) return;
    const secret = await this.#secrets.read(keySecretId(key));
    if (secret && claimOn(key, secret) === "foreign") return;
    if (!needsGeneratedKey(key)) return secret && this.#secrets.delete(secret);
    if (secret && this.#isRight(key, secret)) return;

    try {
      await this.#secrets.write(keySecret(key, secret, this.#context.options.gatewayUrl));
      this.#refusals.delete(key);
      this.emit("change");
    } catch (error) {
      // The first answer is kept, so that one with a time or a count in it does not rewrite the status.
      const isNews = error instanceof ApiError && !hasStatus(error, 409, 429) && !this.#refusals.has(key);
      if (isNews) this.#refusals.set(key, error.message);
      // After a conflict, another's Secret may stand there.
      if (isNews || hasStatus(error, 409)) this.emit("change");
      throw error;
    }
  }
}
