import { z } from "zod";
import type { OwnService } from "../compile/egress.ts";

const serviceManifest = z.object({
  metadata: z.object({ name: z.string(), namespace: z.string().optional() }),
  spec: z.object({ type: z.string().optional(), selector: z.record(z.string(), z.unknown()).optional() }),
});

/** A file seldom gives a Service's address, so its names in the cluster stand for that. */
export function ownServiceOf(manifest: unknown, defaultNamespace: string): OwnService | undefined {
  const { metadata, spec } = serviceManifest.safeParse(manifest).data ?? {};
  if (!metadata || spec?.type === "ExternalName" || Object.keys(spec?.selector ?? {}).length === 0)
    return undefined;
  const { name } = metadata;
  const namespace = metadata.namespace || defaultNamespace;
  const hosts = [`${name}.${namespace}.svc`, `${name}.${namespace}.svc.cluster.local`];
  return { namespace, name, addresses: hosts.flatMap((host) => [host, `*.${host}`]) };
}
