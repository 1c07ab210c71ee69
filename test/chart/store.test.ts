import { expect, test } from "vitest";
import { named, ofKind, render, template } from "./render.ts";

const podOf = (objects, component) => named(objects, "Deployment", component).spec.template;
const storeEnv = ({ spec }) =>
  Object.fromEntries(
    spec.containers[0].env.flatMap(({ name, value, valueFrom }) =>
      name.startsWith("SIGNALBOX_REDIS_") ? [[name.slice(16), value ?? valueFrom.secretKeyRef]] : [],
    ),
  );

test("with no values, the chart holds no password, and an upgrade spares Valkey's pod", async () => {
  const objects = await render();
  expect(ofKind(objects, "Secret")).toEqual([]);
  expect(JSON.stringify(podOf(objects, "valkey"))).not.toMatch(/helm\.sh\/chart|io\/version/);
  const [{ from }] = named(objects, "NetworkPolicy", "valkey").spec.ingress;
  for (const component of ["gateway", "operator"])
    expect(from).toContainEqual({ podSelector: named(objects, "Deployment", component).spec.selector });
  expect(from.filter(({ namespaceSelector }) => namespaceSelector)).toEqual([]);
});

test("Valkey's data is on a claim that outlives the release", async () => {
  const objects = await render({ valkey: { persistence: { storageClassName: "fast" } } });
  expect(named(objects, "PersistentVolumeClaim", "valkey")).toMatchObject({
    metadata: { annotations: { "helm.sh/resource-policy": "keep" } },
    spec: { storageClassName: "fast" },
  });
  expect(podOf(objects, "valkey").spec.volumes).toContainEqual({
    name: "data",
    persistentVolumeClaim: { claimName: "signalbox-valkey" },
  });
});

test.each([
  {
    store: { url: "rediss://app@cache:6380", passwordSecret: { name: "login" }, caSecret: { name: "ca" } },
    env: {
      URL: "rediss://app@cache:6380",
      PASSWORD_FILE: "/etc/signalbox/store/password",
      CA_FILE: "/etc/signalbox/store/ca.crt",
    },
    files: ["ca.crt", "password"],
  },
  { store: { urlSecret: { name: "cache" } }, env: { URL: { name: "cache", key: "url" } } },
])("with $store, both programs use that store and no Valkey is run", async ({ store, env, files }) => {
  const objects = await render({ store });
  expect(JSON.stringify(objects)).not.toContain("signalbox-valkey");
  for (const pod of [podOf(objects, "gateway"), podOf(objects, "operator")]) {
    expect(storeEnv(pod)).toEqual({ TIMEOUT: "1s", ...env });
    const { projected } = pod.spec.volumes.find(({ name }) => name === "store");
    expect(projected?.sources.map(({ secret }) => secret.items[0].path)).toEqual(files);
  }
});

test.each([
  [{ url: "redis://:secret@cache" }, "holds a password"],
  [{ url: "cache:6379" }, "url"],
  [{ url: "redis://cache", urlSecret: { name: "cache" } }, "not both"],
  [{ passwordSecret: { name: "login" } }, "Set store.url too"],
])("the store %j is refused", async (store, message) => {
  await expect(template({ store })).rejects.toThrow(message);
});
