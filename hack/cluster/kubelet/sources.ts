import type { V1ConfigMap, V1Pod } from "@kubernetes/client-node";
import type { Api } from "../../../operator/src/controller/kube/api.ts";
import { pathOf } from "../../../operator/src/controller/kube/objects.ts";

export type Entries = Record<string, string | Buffer>;

/** Reads what a pod's variables and volumes are made from. An optional object that is missing is empty. */
export interface Sources {
  configMap(name?: string, optional?: boolean): Promise<Entries>;
  secret(name?: string, optional?: boolean): Promise<Entries>;
  field(path: string): string;
}

export function sourcesOf(pod: V1Pod, api: Api): Sources {
  async function read(plural: string, name?: string, optional?: boolean): Promise<V1ConfigMap> {
    const path = pathOf("v1", plural, pod.metadata?.namespace, name);
    return optional ? ((await api.find(path)) ?? {}) : api.get(path);
  }
  return {
    async configMap(name, optional) {
      const { data, binaryData } = await read("configmaps", name, optional);
      return { ...data, ...decoded(binaryData) };
    },
    secret: async (name, optional) => decoded((await read("secrets", name, optional)).data),
    field(path) {
      const [, parent = path, key] = /^(.*)\['(.*)'\]$/.exec(path) ?? [];
      const steps = [...parent.split("."), ...(key === undefined ? [] : [key])];
      return String(steps.reduce<unknown>((value, step) => Reflect.get(Object(value), step), pod) ?? "");
    },
  };
}

const decoded = (data: Record<string, string> = {}): Entries =>
  Object.fromEntries(Object.entries(data).map(([key, value]) => [key, Buffer.from(value, "base64")]));
