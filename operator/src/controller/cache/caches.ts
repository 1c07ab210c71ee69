import type { Context } from "../context.ts";
import { Claims } from "./claims.ts";
import { DataObjects } from "./data-objects.ts";
import { Namespaces } from "./namespaces.ts";
import { Resources } from "./resources.ts";
import type { Watches } from "./watches.ts";

/** The copies of the cluster's objects that several parts of the controller read. */
export interface Caches {
  claims: Claims;
  resources: Resources;
  namespaces: Namespaces;
  secrets: DataObjects;
  configMaps: DataObjects;
}

export function createCaches(context: Context, watches: Watches): Caches {
  const { api } = context;
  const claims = new Claims(context, watches);
  return {
    claims,
    resources: new Resources(context, watches, claims),
    namespaces: new Namespaces(api, watches),
    secrets: new DataObjects(api, watches, "secrets"),
    configMaps: new DataObjects(api, watches, "configmaps"),
  };
}
