import { GEOGRAPHY } from "../config/families.ts";
import type { Provider } from "../config/provider.ts";
import { isPattern, matchesAny } from "./patterns.ts";

/** A date, or a number such as `0613` or `001`. */
const RELEASE = /[-@](\d{8}|\d{4}-\d\d-\d\d|\d\d-\d\d(?:\d\d)?|\d{3,4})(?=(?:-v\d+(?::\d+)?)?$)/;
const LATEST = /[-@:]latest$/;

/** What providers add to a model's name. Each is taken off in turn, and every result is a name of the model. */
const ADDITIONS = [
  /@preset\/.*$/,
  /^.*\//,
  // A variant, as in `:online`.
  /:[a-z][a-z-]*$/,
  new RegExp(`^(?:${GEOGRAPHY}|global\\.)(?=[a-z]+\\.)`),
  // The maker, on Bedrock.
  /^[a-z]+\.(?=[a-z])/,
  RELEASE,
  /-v\d+:\d+$|(?<=claude.*)-v\d+$/,
  LATEST,
];

const RELEASE_WORDS = new Set(["", "latest", "preview", "exp", "v"]);
const wordsOf = (name: string): string[] => name.toLowerCase().split(/[^a-z]+/);
const releaseOf = (name: string): string | undefined => RELEASE.exec(name)?.[1]?.replaceAll("-", "");

/** The catalogue also groups models that merely cost the same, as `gpt-5-codex` under `gpt-5`. Those add a word. */
function catalogueNameOf(provider: Provider, name: string): string | undefined {
  const listed = provider.catalogueModel(name)?.name;
  const words = wordsOf(listed ?? "");
  return wordsOf(name).every((word) => RELEASE_WORDS.has(word) || words.includes(word)) ? listed : undefined;
}

function simplerNames(names: string[]): string[] {
  const all = new Set([...names, ...names.map((name) => name.toLowerCase())]);
  for (const addition of ADDITIONS) for (const name of [...all]) all.add(name.replace(addition, ""));
  return [...all];
}

/** A rule's exact name, as the model that it is a release or an alias of. */
interface NamedModel {
  name: string;
  release: string | undefined;
}

/** By the provider's type, which chooses the catalogue. */
const namedModels = new WeakMap<readonly string[], Map<string, NamedModel[]>>();

function modelsNamedBy(patterns: readonly string[], provider: Provider): NamedModel[] {
  const byType = namedModels.get(patterns) ?? new Map<string, NamedModel[]>();
  let models = byType.get(provider.spec.type);
  if (!models) {
    models = patterns
      .filter((pattern) => !isPattern(pattern))
      .map((pattern) => {
        const prefix = pattern.slice(0, pattern.lastIndexOf("/") + 1);
        const bare = pattern.slice(prefix.length).toLowerCase();
        const model = catalogueNameOf(provider, bare) ?? bare.replace(RELEASE, "").replace(LATEST, "");
        return { name: prefix + model, release: releaseOf(bare) };
      });
    namedModels.set(patterns, byType.set(provider.spec.type, models));
  }
  return models;
}

/** Every name by which a denial, a limit or a guardrail knows one provider's model. Allow lists do not use them. */
export class TargetNames {
  private readonly provider: Provider;
  private readonly providerNames: readonly string[];
  /** The provider's name for it, and its base model. */
  private readonly models: string[];
  private found: string[] | undefined;

  constructor(provider: Provider, providerNames: readonly string[], models: string[]) {
    this.provider = provider;
    this.providerNames = providerNames;
    this.models = models;
  }

  get all(): string[] {
    if (!this.found) {
      const simpler = simplerNames(this.models);
      const listed = simpler.flatMap((name) => catalogueNameOf(this.provider, name) ?? []);
      const names = [...new Set([...simpler, ...listed])];
      const pinned = this.providerNames.flatMap((provider) => names.map((name) => `${provider}/${name}`));
      this.found = [...new Set([...names, ...pinned])];
    }
    return this.found;
  }

  /** A name with no date may lead to any release, so a rule on one release binds it too. */
  matchAny(patterns: readonly string[]): boolean {
    const { all } = this;
    if (matchesAny(patterns, all)) return true;
    return modelsNamedBy(patterns, this.provider).some(
      ({ name, release }) => all.includes(name) && (!release || this.mayBeRelease(release)),
    );
  }

  private mayBeRelease(release: string): boolean {
    const own = this.all.flatMap((name) => releaseOf(name) ?? []);
    return own.length === 0 || own.includes(release);
  }
}
