import type { V1Container, V1EnvVarSource } from "@kubernetes/client-node";
import type { Sources } from "./sources.ts";

export type Variables = Record<string, string>;

export async function variablesOf(container: V1Container, sources: Sources): Promise<Variables> {
  const variables: Variables = {};
  for (const { prefix = "", secretRef, configMapRef } of container.envFrom ?? []) {
    const entries = secretRef
      ? await sources.secret(secretRef.name, secretRef.optional)
      : await sources.configMap(configMapRef?.name, configMapRef?.optional);
    for (const [name, value] of Object.entries(entries)) variables[prefix + name] = value.toString();
  }
  for (const { name, value = "", valueFrom } of container.env ?? []) {
    const resolved = valueFrom ? await lookUp(valueFrom, sources) : expand(value, variables);
    if (resolved !== undefined) variables[name] = resolved.toString();
  }
  return variables;
}

/** Fills in `$(NAME)`, and leaves an unknown name as it is. */
export const expand = (text: string, variables: Variables): string =>
  text.replace(/\$\((\w+)\)/g, (whole, name: string) => variables[name] ?? whole);

async function lookUp(from: V1EnvVarSource, sources: Sources): Promise<string | Buffer | undefined> {
  const { fieldRef, secretKeyRef: secret, configMapKeyRef: configMap } = from;
  if (fieldRef) return sources.field(fieldRef.fieldPath);
  if (secret) return (await sources.secret(secret.name, secret.optional))[secret.key];
  if (configMap) return (await sources.configMap(configMap.name, configMap.optional))[configMap.key];
  throw new Error(`The kubelet's stand-in cannot fill a variable from ${JSON.stringify(from)}.`);
}
