import { AUTO_MODEL } from "../../../../crds/src/fields/auto.ts";
import type { SnapshotModel } from "../../../../crds/src/snapshot/config.ts";
import { NameIndex } from "../../../../gateway/src/routing/patterns.ts";
import type { Finding } from "../findings.ts";
import { didYouMean } from "../suggestion.ts";
import type { Listing } from "./listings.ts";
import type { CompiledModel } from "./models.ts";
import { offers } from "./offers.ts";

const MOST_ALIAS_STEPS = 8;

/** The names that a config answers to, for checking those that resources point at. */
export class ModelNames {
  readonly #names: string[];
  readonly #models: NameIndex<SnapshotModel>;
  readonly #listings: Listing[];
  readonly #hasAuto: boolean;

  constructor(models: Map<string, CompiledModel>, listings: Listing[], hasAuto: boolean) {
    this.#names = [...models.keys()];
    this.#models = new NameIndex([...models.values()].map(({ entry }) => entry));
    this.#listings = listings;
    this.#hasAuto = hasAuto;
  }

  /** Why following `name` through the aliases ends at no model, if it does. */
  faultOf(name: string): Finding | undefined {
    if (name === AUTO_MODEL && this.#hasAuto) return undefined;
    const trail: string[] = [];
    let wanted: string | undefined = name;
    while (wanted !== undefined) {
      const model = this.#models.find(wanted);
      if (!model) return this.#unlisted(wanted);
      if (trail.includes(model.name) || trail.length > MOST_ALIAS_STEPS) {
        return {
          reason: "AliasLoop",
          message: `The aliases loop, or take more than ${MOST_ALIAS_STEPS} steps: ${[...trail, wanted].join(" -> ")}. Point them at a model with targets, or at <provider>/<model>.`,
        };
      }
      trail.push(model.name);
      wanted = model.aliasOf;
    }
    return undefined;
  }

  #unlisted(name: string): Finding | undefined {
    if (this.#listings.some((listing) => offers(listing, name))) return undefined;
    return {
      reason: "ModelNotFound",
      message: `The config has no model "${name}". Declare it in spec.models, or list a provider that offers it.${didYouMean(name, this.#names)}`,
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
