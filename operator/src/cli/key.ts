import { GENERATED_KEY_FIELD, needsGeneratedKey } from "../compile/generated-key.ts";
import { idOf } from "../compile/names.ts";
import { findResource } from "./find-resource.ts";
import { readSoundManifests } from "./offline.ts";
import type { ManifestOptions } from "./options.ts";
import { addDerivedKeys, generatedSecretId } from "./serve/derived-keys.ts";
import { rootKeyFor } from "./serve/root-key.ts";

export async function runKey(name: string | undefined, options: ManifestOptions): Promise<void> {
  const manifests = await readSoundManifests(options);
  const key = findResource(manifests.resources, "GatewayKey", name, options.namespace);
  if (!needsGeneratedKey(key)) {
    throw new Error(
      `GatewayKey ${idOf(key)} brings its own key, in secretRef or sha256, so none is generated.`,
    );
  }
  addDerivedKeys(manifests, rootKeyFor(options.filename));
  const value = manifests.secrets.get(generatedSecretId(key))?.[GENERATED_KEY_FIELD];
  if (!value)
    throw new Error(
      `Secret ${generatedSecretId(key)} has no ${GENERATED_KEY_FIELD}. Add it, or remove the Secret.`,
    );
  console.log(value.trim());
}
