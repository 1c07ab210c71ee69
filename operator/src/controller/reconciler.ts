import { setTimeout as sleep } from "node:timers/promises";
import { type EncodedSnapshot, encodeSnapshot } from "../../../crds/src/snapshot/encode.ts";
import type { Snapshot } from "../../../crds/src/snapshot/snapshot.ts";
import { compile } from "../compile/compile.ts";
import type { Problem } from "../compile/types.ts";
import { Webhook } from "../webhook/webhook.ts";
import { DataObjects } from "./cache/data-objects.ts";
import { Namespaces } from "./cache/namespaces.ts";
import { keyOf, Resources } from "./cache/resources.ts";
import type { Watches } from "./cache/watches.ts";
import { ProviderChecks } from "./checks/provider-checks.ts";
import { Services } from "./checks/services.ts";
import { type Context, leaderQueue } from "./context.ts";
import { fillOf, fit, SNAPSHOT_TOO_LARGE } from "./delivery/fit.ts";
import { Fleet } from "./delivery/fleet.ts";
import { DeliveryRefused, Outputs } from "./delivery/outputs.ts";
import { deliver, readDelivered } from "./delivery/slots.ts";
import { type Gathered, gather, gatherConfigMaps } from "./gather.ts";
import { ClusterKeys } from "./keys/cluster-keys.ts";
import { GeneratedKeys } from "./keys/generated-keys.ts";
import { IdentityInputs } from "./keys/identity-inputs.ts";
import { RootKey } from "./keys/root-key.ts";
import { RotationTimes } from "./keys/rotation-times.ts";
import { ValkeyPassword } from "./keys/valkey-password.ts";
import { ApiError, isRefusal } from "./kube/api-error.ts";
import { Sidecars } from "./sidecars/sidecars.ts";
import { KeyStandings } from "./status/key-standings.ts";
import type { Outcome } from "./status/ledger.ts";
import { StatusWriter } from "./status/status-writer.ts";
import type { WorkQueue } from "./work-queue.ts";

/** Lets the objects of one `kubectl apply` arrive, so that most are compiled together. */
const SETTLE_MS = 25;
/** In a flood of changes a pass waits for as long as the last one took, up to this, so statuses get a turn. */
const LONGEST_REST_MS = 500;
/** A fault that may pass by itself is put in the statuses only once it has come this often in a row. */
const FAILURES_TO_REPORT = 3;

/** Each pass compiles everything from the caches, delivers the snapshot and reports the outcomes. */
export class Reconciler {
  readonly webhook: Webhook | undefined;
  readonly #context: Context;
  readonly #resources: Resources;
  readonly #namespaces: Namespaces;
  readonly #secrets: DataObjects;
  readonly #configMaps: DataObjects;
  readonly #outputs: Outputs;
  readonly #rootKey: RootKey;
  readonly #valkeyPassword: ValkeyPassword;
  readonly #keys: GeneratedKeys;
  readonly #identities: IdentityInputs;
  readonly #rotations: RotationTimes;
  readonly #fleet: Fleet;
  readonly #sidecars: Sidecars;
  readonly #services: Services;
  readonly #checks: ProviderChecks;
  readonly #statuses: StatusWriter;
  readonly #standings: KeyStandings;
  readonly #queue: WorkQueue;
  #changed = false;
  #restUntil = 0;
  #failures = 0;

  constructor(context: Context, watches: Watches) {
    const { api, options } = context;
    const configMaps = new DataObjects(api, watches, "configmaps", watches.scope);
    this.#context = context;
    this.#resources = new Resources(watches);
    this.#namespaces = new Namespaces(api, watches);
    this.#secrets = new DataObjects(api, watches, "secrets", watches.scope);
    this.#configMaps = configMaps;
    this.#outputs = new Outputs(context, configMaps, this.#secrets);
    this.#rootKey = new RootKey(this.#secrets, options);
    this.#valkeyPassword = new ValkeyPassword(this.#secrets, options);
    this.#keys = new GeneratedKeys(context, this.#resources, this.#namespaces, this.#secrets);
    this.#fleet = new Fleet(context, watches);
    this.#sidecars = new Sidecars(context, watches, this.#namespaces, this.#secrets);
    if (options.webhookService) this.webhook = new Webhook(context, watches, this.#resources, this.#secrets);
    this.#identities = new IdentityInputs(
      this.#outputs,
      new ClusterKeys(context).on("change", this.#schedule),
    );
    this.#rotations = new RotationTimes(context, this.#keys, this.#fleet);
    this.#services = new Services(watches).on("change", this.#schedule);
    this.#checks = new ProviderChecks(context, this.#resources).on("change", this.#schedule);
    this.#statuses = new StatusWriter(
      context,
      this.#resources,
      this.#namespaces,
      this.#fleet,
      this.#checks,
      this.#rotations,
      this.#sidecars,
    );
    this.#standings = new KeyStandings(context, this.#resources);
    this.#queue = leaderQueue(context, { name: "snapshot", concurrency: 1 }, () => this.#passIfChanged());

    this.#resources.on("spec", this.#schedule);
    const inputs: NodeJS.EventEmitter[] = [this.#namespaces, this.#secrets, configMaps, this.#keys];
    for (const input of inputs) input.on("change", this.#schedule);
  }

  /** To be called on each election. */
  takeOver(): void {
    this.webhook?.takeOver();
    this.#fleet.reset();
    this.#sidecars.reset();
    this.#statuses.reset();
    this.#identities.reset();
    this.#checks.reset();
    this.#schedule();
  }

  stop(): void {
    this.webhook?.stop();
    this.#standings.stop();
    this.#checks.reset();
  }

  readonly #schedule = (): void => {
    this.#changed = true;
    this.#queue.add("snapshot");
  };

  async #passIfChanged(): Promise<void> {
    if (!this.#changed && this.#failures === 0) return;
    await sleep(Math.max(SETTLE_MS, this.#restUntil - performance.now()));
    this.#changed = false;
    const endTimer = this.#context.metrics.reconcileSeconds.startTimer();
    try {
      await this.#pass();
      this.#failures = 0;
    } catch (error) {
      this.#failures++;
      throw error;
    } finally {
      this.#restUntil = performance.now() + Math.min(LONGEST_REST_MS, endTimer() * 1000);
    }
  }

  async #pass(): Promise<void> {
    if (this.#namespaces.isTerminating(this.#context.options.namespace)) return;
    const gathered = await gather(this.#resources.declared(), this.#secrets, this.#keys);
    // A resource that named a sidecars' snapshot as its Secret would change it with each pass, for ever.
    for (const id of gathered.secrets.keys()) if (this.#sidecars.includes(id)) gathered.secrets.delete(id);
    this.#secrets.forget(
      (id) =>
        !gathered.referenced.has(id) &&
        id !== this.#rootKey.id &&
        id !== this.#valkeyPassword.id &&
        id !== this.webhook?.secretId &&
        !this.#sidecars.needs(id) &&
        !this.#outputs.includes(id),
    );
    // Without the root key nothing is delivered, but the compiling goes ahead so that the statuses can say so.
    const rootKeyError = await this.#rootKey.ensure().catch((error: unknown) => error);
    const { snapshot, delivered, encoded, outcomes } = await this.#render(gathered);
    const { revision } = encoded;

    try {
      if (rootKeyError) throw rootKeyError;
      // First, so that the refresh which brings a pod its snapshot brings the password too.
      await this.#valkeyPassword.ensure(this.#rootKey.value);
      if (await deliver(this.#outputs, encoded)) this.#context.log.info({ revision }, "Wrote a snapshot");
    } catch (error) {
      const lasting =
        error instanceof DeliveryRefused || isRefusal(error) || this.#failures >= FAILURES_TO_REPORT;
      if (lasting) this.#statuses.report(outcomes, revision, deliveryFailed(error));
      throw error;
    }
    this.#fleet.rollOut(revision);
    this.#sidecars.follow(delivered, revision);
    this.#identities.follow(snapshot);
    this.#rotations.follow(snapshot);
    this.#standings.follow(snapshot, this.#valkeyPassword.value);
    this.#statuses.report(outcomes, revision);
  }

  async #render({ resources, secrets, refused }: Gathered): Promise<{
    snapshot: Snapshot;
    delivered: Snapshot;
    encoded: EncodedSnapshot;
    outcomes: Outcome[];
  }> {
    const { options, metrics } = this.#context;
    const configMaps = await gatherConfigMaps(resources, this.#configMaps, (id) =>
      this.#outputs.includes(id),
    );
    const identities = await this.#identities.for(resources);
    const input = {
      resources,
      secrets,
      configMaps,
      namespaceLabels: this.#namespaces.labels(),
      rootKey: this.#rootKey.value,
      systemNamespace: options.namespace,
      trustedNamespaces: options.trustedNamespace,
      egressAllow: options.egressAllow,
      services: this.#services.beside(resources),
      discoveries: this.#checks.discoveries(resources),
      previousKeys: this.#keys.previousKeys(resources),
      ...identities,
    };
    const { snapshot, verdicts } = compile(input);
    this.#checks.follow(snapshot, resources);
    const whole = encodeSnapshot(snapshot);
    metrics.snapshotFill.set(fillOf(whole));
    const {
      snapshot: delivered,
      encoded,
      heldBack,
    } = fillOf(whole) <= 1
      ? { snapshot, encoded: whole, heldBack: new Set() }
      : fit(input, snapshot, await readDelivered(this.#outputs));

    const verdictOf = new Map(verdicts.map((verdict) => [keyOf(verdict), verdict]));
    const outcomes: Outcome[] = resources.flatMap((declared) => {
      const verdict = verdictOf.get(declared.key);
      return verdict
        ? [
            {
              declared,
              verdict,
              heldBack: heldBack.has(declared.key)
                ? SNAPSHOT_TOO_LARGE
                : this.#keys.standingOf(declared)?.holdup,
            },
          ]
        : [];
    });
    for (const [declared, problem] of refused) {
      const verdict = { ...declared, accepted: false, problems: [problem], warnings: [], fingerprint: "" };
      outcomes.push({ declared, verdict });
    }
    return { snapshot, delivered, encoded, outcomes };
  }
}

function deliveryFailed(error: unknown): Problem {
  const answer = error instanceof ApiError ? `The API server answered ${error.brief}. ` : "";
  const cause = error instanceof DeliveryRefused ? error.message : `${answer}The operator's log says why.`;
  return {
    reason: "DeliveryFailed",
    message: `The snapshot cannot be written, so the gateway keeps its last one. ${cause}`,
  };
}
