import type { Kind } from "../../../../crds/src/resource.ts";
import { keyOf } from "../names.ts";
import type { Subject } from "../subject.ts";
import { isTrusted } from "../tenancy.ts";
import type { CompileInput } from "../types.ts";
import { specSizeOf } from "./admission.ts";
import {
  BoundExceeded,
  type Bounds,
  boundExceeded,
  boundsOf,
  inFigures,
  inMegabytes,
  Quota,
} from "./bounds.ts";
import { CompressedQuota } from "./compressed-quota.ts";
import { sizeOf } from "./size.ts";
import { FINDING_STEPS, OUT_OF_STEPS, stepsToRead, Work } from "./work.ts";

const RESOURCE_STEPS = 50;

/** What a resource adds to the snapshot. */
export interface Addition {
  entry: unknown;
  /** By id. One that several resources name is in the snapshot once. */
  secrets?: [string, unknown][];
}

/** What is left of the bounds of one namespace's resources of one kind. */
class Budget {
  readonly #kind: Kind;
  readonly #bounds: Bounds;
  readonly #steps: Quota;
  readonly #spareSteps: Quota;
  readonly #bytes: Quota;
  readonly #compressed: CompressedQuota;
  readonly #secretIds = new Set<string>();

  constructor(kind: Kind, bounds: Bounds) {
    this.#kind = kind;
    this.#bounds = bounds;
    this.#steps = new Quota(bounds.steps);
    this.#spareSteps = new Quota(bounds.steps / 2);
    this.#bytes = new Quota(bounds.compiledBytes);
    this.#compressed = new CompressedQuota(bounds.compressedBytes);
  }

  compile<T>(
    subject: Subject<Kind>,
    compile: (work: Work) => T | undefined,
    additionOf: (compiled: T) => Addition,
  ): T | undefined {
    const { spec, findings, resource } = subject;
    if (!spec) return undefined;
    try {
      const work = new Work(this.#steps, this.#spareSteps);
      work.spend(RESOURCE_STEPS + stepsToRead(specSizeOf(resource)));
      const compiled = compile(work);
      if (compiled) this.#add(additionOf(compiled));
      return compiled;
    } catch (error) {
      findings.refuse(
        error instanceof BoundExceeded
          ? boundExceeded(error === OUT_OF_STEPS ? this.#outOfSteps() : error.message)
          : // Its message might quote a Secret.
            {
              reason: "CompileFailed",
              message: `The compiler failed on it with a ${Object(error).name}. Undo its last change, and report this as a bug.`,
            },
      );
      return undefined;
    } finally {
      this.#steps.used += findings.count * FINDING_STEPS;
      findings.trim();
    }
  }

  optional<T>(advise: (work: Work) => T): T | undefined {
    return new Work(this.#steps, this.#spareSteps).optional(advise);
  }

  #add({ entry, secrets = [] }: Addition): void {
    const { available } = this.#bytes;
    const fresh = secrets.filter(([id]) => !this.#secretIds.has(id));
    const added = fresh.length > 0 ? [entry, fresh] : entry;
    const size = sizeOf(added, available);
    this.#steps.used += stepsToRead(Math.min(size, available));
    if (size >= available) throw this.#tooLarge(inMegabytes(this.#bounds.compiledBytes));
    const text = JSON.stringify(added);
    const bytes = Buffer.byteLength(text);
    // Escapes can make the text six times as long.
    this.#steps.used += stepsToRead(Math.max(0, bytes - size));
    if (bytes > available) throw this.#tooLarge(inMegabytes(this.#bounds.compiledBytes));
    if (!this.#compressed.take(text, bytes)) {
      // Compressing is the slowest of all this, so a refusal counts it.
      this.#steps.used += 2 * stepsToRead(bytes);
      throw this.#tooLarge(`${inMegabytes(this.#bounds.compressedBytes)} compressed`);
    }
    this.#bytes.used += Math.max(size, bytes);
    for (const [id] of fresh) this.#secretIds.add(id);
  }

  #tooLarge(bound: string): BoundExceeded {
    return new BoundExceeded(
      `A namespace's ${this.#kind}s may take ${bound} of the snapshot, with the Secrets and prompts that they ` +
        "name, and the older ones come first. Shrink or delete this one or others, or move them to another namespace.",
    );
  }

  #outOfSteps(): string {
    const { steps } = this.#bounds;
    return (
      `A namespace's ${this.#kind}s may take ${inFigures(steps)} steps to compile, one of them half of that, and ` +
      "the older ones come first. Use fewer pools, targets or patterns, or move resources to another namespace."
    );
  }
}

/** The kinds have a budget each, since they compile in turn: a new Provider must not use up an old key's. */
export class Budgets {
  readonly #input: CompileInput;
  readonly #budgets = new Map<string, Budget>();

  constructor(input: CompileInput) {
    this.#input = input;
  }

  /** Compiles one resource. If that passes a bound or throws, the resource alone is left out, and says why. */
  compile<T>(
    subject: Subject<Kind>,
    compile: (work: Work) => T | undefined,
    additionOf: (compiled: T) => Addition,
  ): T | undefined {
    return this.#for(subject, (budget) => budget.compile(subject, compile, additionOf));
  }

  /** See `Work.optional`. */
  optional<T>(subject: Subject<Kind>, advise: (work: Work) => T): T | undefined {
    return this.#for(subject, (budget) => budget.optional(advise));
  }

  #for<T>({ resource }: Subject<Kind>, work: (budget: Budget) => T): T {
    const { kind, namespace } = resource;
    const key = `${kind}:${namespace}`;
    const budget =
      this.#budgets.get(key) ?? new Budget(kind, boundsOf(kind, isTrusted(namespace, this.#input)));
    this.#budgets.set(key, budget);
    this.#input.onWork?.(keyOf(resource));
    const result = work(budget);
    this.#input.onWork?.();
    return result;
  }
}
