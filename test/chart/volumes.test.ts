import { expect, test } from "vitest";
import { named, ofKind, render } from "./render.ts";

const [on, off] = [{ persistence: { enabled: true } }, { persistence: { enabled: false } }];

test.each([
  { values: {}, claims: ["signalbox-admin", "signalbox-valkey"] },
  { values: off, claims: [] },
  { values: { ...off, valkey: on }, claims: ["signalbox-valkey"] },
  { values: { ...off, admin: { ledger: on } }, claims: ["signalbox-admin"] },
  { values: { valkey: off }, claims: ["signalbox-admin"] },
  {
    values: { store: { url: "redis://cache" }, admin: { ledger: { postgresSecret: { name: "db" } } } },
    claims: [],
  },
])("$values makes and mounts the claims $claims", async ({ values, claims }) => {
  const objects = await render(values);
  const mounted = ofKind(objects, "Deployment")
    .flatMap(({ spec }) => spec.template.spec.volumes ?? [])
    .flatMap(({ persistentVolumeClaim }) => persistentVolumeClaim?.claimName ?? []);
  expect(ofKind(objects, "PersistentVolumeClaim").map(({ metadata }) => metadata.name)).toEqual(claims);
  expect(mounted).toEqual(claims);
});

test.each(["valkey", "admin"])(
  "one %s pod at a time can write its volume, which nothing prunes",
  async (name) => {
    const objects = await render();
    const { strategy, template } = named(objects, "Deployment", name).spec;
    expect(strategy).toEqual({ type: "Recreate" });
    expect(template.spec.securityContext).toMatchObject({ runAsGroup: 65532, fsGroup: 65532 });
    const { metadata, spec } = named(objects, "PersistentVolumeClaim", name);
    expect(spec).not.toHaveProperty("storageClassName");
    expect(metadata.annotations).toEqual({
      "helm.sh/resource-policy": "keep",
      "argocd.argoproj.io/sync-options": "Delete=false,Prune=false",
    });
  },
);
