import type { GatewayKeySpec } from "../../../../crds/src/gateway-key.ts";
import { idOf } from "../../compile/names.ts";
import type { ClusterOptions } from "../cluster/options.ts";
import { findResource } from "../find-resource.ts";
import { readSoundManifests } from "../offline.ts";
import { addDerivedKeys } from "../serve/derived-keys.ts";
import { rootKeyFor } from "../serve/root-key.ts";
import { TriggerHistory } from "../serve/trigger-history.ts";
import { type KeyValue, printKey, secretRefOf, valueIn } from "./key-value.ts";

export interface KeySource extends ClusterOptions {
  filename?: string[];
}

export async function runShow(name: string | undefined, options: KeySource & { output: string }) {
  printKey(await findKey(name, options), options.output);
}

/** From the manifests that `serve` is given, or else from the cluster. */
export async function findKey(
  name: string | undefined,
  options: KeySource,
): Promise<KeyValue & { key: string }> {
  const { filename, namespace = "default" } = options;
  if (!filename) return (await import("./in-cluster.ts")).readKey(name, options);

  const manifests = await readSoundManifests({ filename, namespace });
  const resource = findResource(manifests.resources, "GatewayKey", name, namespace);
  const spec = resource.spec as GatewayKeySpec;
  const ref = secretRefOf(resource, spec);
  if (!spec.secretRef) addDerivedKeys(manifests, rootKeyFor(filename), new TriggerHistory(filename));
  const secret = manifests.secrets.get(idOf({ ...resource, name: ref.name }));
  return { namespace: resource.namespace, name: resource.name, key: valueIn(secret, ref) };
}
