import { z } from "zod";

const configMap = z.object({
  metadata: z.object({ name: z.string(), namespace: z.string().optional() }),
  data: z.record(z.string(), z.unknown()).nullish(),
});

/** Most ConfigMaps in a folder are other programs', so one is judged only when a prompt refers to it. */
export function configMapOf(manifest: unknown, defaultNamespace: string) {
  const { metadata, data } = configMap.safeParse(manifest).data ?? {};
  if (!metadata) return undefined;
  const texts = Object.entries(data ?? {}).filter(
    (entry): entry is [string, string] => typeof entry[1] === "string",
  );
  const namespace = metadata.namespace || defaultNamespace;
  return { kind: "ConfigMap", namespace, name: metadata.name, data: Object.fromEntries(texts) };
}
