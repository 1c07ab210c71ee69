import type { CatalogueModel } from "../../../crds/src/snapshot/provider.ts";

/** The catalogue's models for one provider type. */
export class Catalogue {
  readonly models: readonly CatalogueModel[];
  private readonly byName: Map<string, CatalogueModel>;
  private otherNames: [RegExp, CatalogueModel][] | undefined;

  constructor(models: readonly CatalogueModel[] = []) {
    this.models = models;
    this.byName = new Map(models.map((model) => [model.name, model]));
  }

  find(name: string): CatalogueModel | undefined {
    const exact = this.byName.get(name);
    if (exact) return exact;
    this.otherNames ??= this.models.flatMap((model) =>
      model.match ? [[new RegExp(model.match), model]] : [],
    );
    const lowerCase = name.toLowerCase();
    return this.otherNames.find(([pattern]) => pattern.test(lowerCase))?.[1];
  }
}
