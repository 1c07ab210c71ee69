import { ApiException, type CoreV1Api, type V1Pod } from "@kubernetes/client-node";

export type Entries = Record<string, string | Buffer>;

/** Reads what a pod's variables and volumes are made from. An optional object that is missing is empty. */
export interface Sources {
  configMap(name?: string, optional?: boolean): Promise<Entries>;
  secret(name?: string, optional?: boolean): Promise<Entries>;
  field(path: string): string;
}

export function sourcesOf(pod: V1Pod, api: CoreV1Api): Sources {
  const namespace = pod.metadata?.namespace ?? "";
  return {
    configMap: (name = "", optional = false) =>
      unlessMissing(optional, async () => {
        const { data, binaryData } = await api.readNamespacedConfigMap({ namespace, name });
        return { ...data, ...decoded(binaryData) };
      }),
    secret: (name = "", optional = false) =>
      unlessMissing(optional, async () =>
        decoded((await api.readNamespacedSecret({ namespace, name })).data),
      ),
    field(path) {
      const [, parent = path, key] = /^(.*)\['(.*)'\]$/.exec(path) ?? [];
      const steps = [...parent.split("."), ...(key === undefined ? [] : [key])];
      return String(steps.reduce<unknown>((value, step) => Reflect.get(Object(value), step), pod) ?? "");
    },
  };
}

async function unlessMissing(optional: boolean, read: () => Promise<Entries>): Promise<Entries> {
  try {
    return await read();
  } catch (error) {
    if (optional && error instanceof ApiException && error.code === 404) return {};
    throw error;
  }
}

const decoded = (data: Record<string, string> = {}): Entries =>
  Object.fromEntries(Object.entries(data).map(([key, value]) => [key, Buffer.from(value, "base64")]));
