import { nameKeysIn, nameKeysSecretOf } from "../../controller/keys/name-keys.ts";
import type { Api } from "../../controller/kube/api.ts";
import { messageOf } from "../../controller/kube/api-error.ts";
import { type DataObject, pathOf } from "../../controller/kube/objects.ts";
import { AdminError } from "../admin-error.ts";
import type { AdminOptions } from "./options.ts";

export async function readNameKeys(api: Api, { namespace, snapshotPrefix }: AdminOptions) {
  try {
    return nameKeysIn(
      await api.find<DataObject>(pathOf("v1", "secrets", namespace, nameKeysSecretOf(snapshotPrefix))),
    );
  } catch (error) {
    throw new AdminError("unavailable", `The keys of hidden names cannot be read: ${messageOf(error)}`);
  }
}
