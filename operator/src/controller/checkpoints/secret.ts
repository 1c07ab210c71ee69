import { CHECKPOINT_FILE, type CheckpointStorage } from "../../../../gateway/src/checkpoints/checkpoint.ts";
import type { Context } from "../context.ts";
import { type DataObject, hasOurLabel, OUR_LABELS, pathOf } from "../kube/objects.ts";

/** A Secret holds 1 MiB. */
const MAX_BYTES = 900 * 1024;

/** It has no owner, so that it outlives `helm uninstall`, as the store's volume does. Gateway pods mount it. */
export function checkpointSecret({ api, options }: Context): CheckpointStorage {
  const { namespace, checkpointSecret: name } = options;
  const path = pathOf("v1", "secrets", namespace, name);
  return {
    name: `Secret ${namespace}/${name}`,
    maxBytes: MAX_BYTES,
    async read() {
      const checkpoint = (await api.find<DataObject>(path))?.data?.[CHECKPOINT_FILE];
      return checkpoint ? Buffer.from(checkpoint, "base64") : undefined;
    },
    async write(checkpoint) {
      const data = { [CHECKPOINT_FILE]: checkpoint.toString("base64") };
      const secret = await api.find<DataObject>(path);
      if (secret && !hasOurLabel(secret.metadata))
        throw new Error(
          "It is not Signalbox's, and is left as it is. Delete it, or set the chart's fullnameOverride.",
        );
      if (secret) await api.replace(path, { ...secret, data });
      else
        await api.create(pathOf("v1", "secrets", namespace), {
          metadata: { name, labels: OUR_LABELS },
          data,
        });
    },
  };
}
