import type { SnapshotProvider } from "../../../../crds/src/snapshot/provider.ts";
import type { Snapshot } from "../../../../crds/src/snapshot/snapshot.ts";
import { needsPodIdentity } from "../credentials.ts";
import { isSecretOf } from "../names.ts";
import { FIELDS, hasOnly } from "./fields.ts";

/** Tells what of a snapshot one namespace's sidecars may hold. */
export class Ownership {
  readonly namespace: string;
  readonly whole: Snapshot;
  readonly #providers: ReadonlyMap<string, SnapshotProvider>;

  constructor(namespace: string, whole: Snapshot) {
    this.namespace = namespace;
    this.whole = whole;
    this.#providers = new Map(whole.routing.providers.map((provider) => [provider.id, provider]));
  }

  /** Takes a resource's `namespace/name`. */
  owns(id: string): boolean {
    return id.startsWith(`${this.namespace}/`);
  }

  ownsSecret(id: string): boolean {
    return isSecretOf(this.namespace, id);
  }

  provider(id: string): SnapshotProvider | undefined {
    return this.#providers.get(id);
  }

  /** Whether a sidecar can call the provider that a listing or a target names. */
  canCall({ provider: id, credentials = [] }: { provider: string; credentials?: string[] }): boolean {
    const provider = this.provider(id);
    if (!provider || !this.owns(id) || !hasOnly(provider, FIELDS.provider)) return false;
    return [...provider.credentials, ...credentials].every((credential) => this.#canUse(credential));
  }

  #canUse(id: string): boolean {
    const credential = this.whole.secrets.credentials[id];
    return credential !== undefined && this.ownsSecret(id) && !needsPodIdentity(credential);
  }
}
