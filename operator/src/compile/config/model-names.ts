import { isPattern, matchesPattern } from "../../../../crds/src/wildcard.ts";
import type { Finding } from "../findings.ts";
import { didYouMean } from "../suggestion.ts";
import type { Listing } from "./listings.ts";
import type { CompiledModel } from "./models.ts";
import { mayOffer } from "./offers.ts";

const MOST_ALIAS_STEPS = 8;

/** The names that a config answers to, for checking those that resources point at. */
export class ModelNames {
  readonly #models: Map<string, CompiledModel>;
  readonly #patterns: CompiledModel[];
  readonly #listings: Listing[];

  constructor(models: Map<string, CompiledModel>, listings: Listing[]) {
    this.#models = models;
    this.#patterns = [...models.values()].filter(({ entry }) => isPattern(entry.name));
    this.#listings = listings;
  }

  /** Why following `name` through the aliases ends at no model, if it does. */
  faultOf(name: string): Finding | undefined {
    const trail: string[] = [];
    let wanted: string | undefined = name;
    while (wanted !== undefined) {
      const model = this.#declared(wanted, trail);
      if (!model) return this.#unlisted(wanted);
      if (trail.includes(model.entry.name) || trail.length > MOST_ALIAS_STEPS) {
        return {
          reason: "AliasLoop",
          message: `The aliases loop, or take more than ${MOST_ALIAS_STEPS} steps: ${[...trail, wanted].join(" -> ")}. Point them at a model with targets.`,
        };
      }
      trail.push(model.entry.name);
      wanted = model.entry.aliasOf;
    }
    return undefined;
  }

  /** A pattern is used once, so that `gpt-*` can stand for a provider's `gpt-4o`. */
  #declared(name: string, trail: string[]): CompiledModel | undefined {
    return (
      this.#models.get(name) ??
      this.#patterns.find(({ entry }) => !trail.includes(entry.name) && matchesPattern(entry.name, name))
    );
  }

  #unlisted(name: string): Finding | undefined {
    if (this.#listings.some((listing) => mayOffer(listing, name))) return undefined;
    return {
      reason: "ModelNotFound",
      message: `The config has no model "${name}". Declare it in spec.models, or list a provider that offers it.${didYouMean(name, this.#models.keys())}`,
    };
  }
}

/** A looping alias stays, with no target, so that its name does not fall through to a provider's model. */
export function checkAliases(models: Map<string, CompiledModel>, names: ModelNames): void {
  const looping = [...models.values()].filter(({ entry, findings }) => {
    const fault = entry.aliasOf === undefined ? undefined : names.faultOf(entry.name);
    if (fault) findings.at("aliasOf").problem(fault);
    return fault?.reason === "AliasLoop";
  });
  for (const { entry } of looping) entry.aliasOf = undefined;
}
