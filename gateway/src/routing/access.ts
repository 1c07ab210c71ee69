import type { ComplianceDemand } from "../../../crds/src/fields/compliance.ts";
import type { AccessRules } from "../../../crds/src/snapshot/config.ts";
import { GatewayError } from "../errors.ts";
import type { Objection } from "./left-out.ts";
import { matchesAny } from "./patterns.ts";
import type { Target } from "./target.ts";

export type RuleOwner = "GatewayKey" | "RoutingConfig";

export const allows = ({ allowedModels }: AccessRules, names: readonly string[]): boolean =>
  allowedModels === undefined || matchesAny(allowedModels, names);

export const denies = ({ deniedModels }: AccessRules, names: readonly string[]): boolean =>
  deniedModels !== undefined && matchesAny(deniedModels, names);

export const modelNotAllowed = (name: string, list: string, owner: RuleOwner, { id }: AccessRules) =>
  new GatewayError(
    "model_not_allowed",
    `The model "${name}" is not allowed by the ${list} of ${owner} ${id}. GET /v1/models lists the models that you may use.`,
    { param: "model" },
  );

export const namesOf = ({ model, providerName }: Target): string[] => [model, `${providerName}/${model}`];

/** What restricts a model also knows it by its base model, without a prefix such as `models/`, and as a parent does. */
export const everyNameOf = (target: Target): string[] => [
  ...namesOf(target),
  `${target.provider.name}/${target.model}`,
  ...target.formerProviderNames.map((name) => `${name}/${target.model}`),
  target.profile.baseModel,
  target.model.slice(target.model.lastIndexOf("/") + 1),
];

/** The rules that bind a target by whatever name it was reached. */
export function objectionOf(rules: AccessRules, owner: RuleOwner, target: Target): Objection | undefined {
  if (rules.deniedModels && denies(rules, everyNameOf(target))) {
    return { code: "model_not_allowed", reason: `is in the deniedModels of ${owner} ${rules.id}` };
  }
  if (rules.allowedProviders && !rules.allowedProviders.includes(target.provider.id)) {
    return { code: "provider_not_allowed", reason: `is not in the allowedProviders of ${owner} ${rules.id}` };
  }
  return rules.compliance && complianceObjection(rules.compliance, `${owner} ${rules.id}`, target);
}

export function complianceObjection(
  demand: ComplianceDemand,
  demander: string,
  { provider }: Target,
): Objection | undefined {
  const { compliance = {}, region } = provider.spec;
  const unmet =
    (demand.zdr && !compliance.zdr && "zdr") ||
    (demand.noTraining && !compliance.noTraining && "noTraining") ||
    (demand.regions &&
      !matchesAny(demand.regions, region ? [region] : []) &&
      `a region among [${demand.regions.join(", ")}]`);
  if (!unmet) return undefined;
  return { code: "provider_not_allowed", reason: `does not declare ${unmet}, which ${demander} demands` };
}
