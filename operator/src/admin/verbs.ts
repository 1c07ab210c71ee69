import type { Permissions } from "./api/session.ts";
import type { Guarded, Verb } from "./site.ts";

const ALL: Verb[] = ["get", "list", "create", "update", "patch", "delete"];

const VERBS: Permissions = {
  providers: ALL,
  routingconfigs: ALL,
  gatewaykeys: ALL,
  requests: ["get", "list"],
  usage: ["list"],
  audit: ["list"],
};

export async function permissionsWhere(
  isAllowed: (verb: Verb, resource: Guarded) => boolean | Promise<boolean>,
): Promise<Permissions> {
  const permissions = { ...VERBS };
  for (const resource of Object.keys(VERBS) as (keyof Permissions)[]) {
    const answers = await Promise.all(VERBS[resource].map((verb) => isAllowed(verb, resource)));
    permissions[resource] = VERBS[resource].filter((_, index) => answers[index]);
  }
  return permissions;
}
