import { Facts } from "../parts/layout.tsx";
import { Problem } from "../parts/notice.tsx";
import { type HealthOf, useHealth } from "../providers/health.ts";
import { idOf, useResources } from "../resources/resource.ts";
import { ResourceCard } from "../resources/resource-card.tsx";
import { ResourcePage } from "../resources/resource-page.tsx";
import { type Config, lineageOf } from "./chain.ts";
import { EditAccess, EditChain, NewConfig } from "./edits.tsx";
import { RouteLine } from "./picture.tsx";

export function Routes() {
  const { healthOf, trouble } = useHealth();
  const all = useResources("RoutingConfig").data?.data ?? [];
  return (
    <>
      <ResourcePage
        kind="RoutingConfig"
        title="Routes"
        about="The names that callers ask for, and where each one goes."
        purpose="A RoutingConfig gives callers model names, each with a chain of providers to try."
        adding="Add a config"
        New={NewConfig}
        layout="stack"
      >
        {(config) => <ConfigCard key={idOf(config)} config={config} all={all} healthOf={healthOf} />}
      </ResourcePage>
      {all.length > 0 && <Problem message={trouble} />}
    </>
  );
}

function ConfigCard({ config, all, healthOf }: { config: Config; all: Config[]; healthOf: HealthOf }) {
  const { spec } = config;
  const lineage = lineageOf(config, all);
  const declared = lineage.flatMap((owner) =>
    (owner.spec.models ?? []).map((model, index) => ({ owner, model, index })),
  );
  // A child's model replaces its parent's of the same name.
  const lines = declared.filter(
    (line) => line === declared.find(({ model }) => model.name === line.model.name),
  );
  const unseen = lineage.at(-1)?.spec.extends;
  const names = (list?: string[]) => list && (list.join(", ") || "None");

  return (
    <ResourceCard
      resource={config}
      about={spec.extends && `extends ${spec.extends}`}
      loss="Its keys, and the configs that extend it, stop working."
      actions={
        <>
          <EditChain config={config} />
          <EditAccess config={config} />
        </>
      }
    >
      <ul class="picture">
        {lines.map(({ owner, model, index }) => (
          <RouteLine
            key={`${idOf(owner)} ${model.name}`}
            model={model}
            namespace={owner.metadata.namespace}
            note={owner === config ? undefined : `from ${owner.metadata.name}`}
            healthOf={healthOf}
          >
            {owner === config && <EditChain config={config} index={index} />}
          </RouteLine>
        ))}
        {lineage.flatMap((owner) =>
          owner.spec.providers?.map(({ name, models }) => (
            <RouteLine
              key={`${idOf(owner)} provider ${name}`}
              model={{ name: models?.join(", ") ?? "All its models", targets: [{ provider: name }] }}
              namespace={owner.metadata.namespace}
              note={owner === config ? "by their own names" : `from ${owner.metadata.name}`}
              healthOf={healthOf}
            />
          )),
        )}
      </ul>
      <Facts
        of={{
          "Default model": spec.defaultModel,
          "Allowed models": names(spec.allowedModels),
          "Denied models": names(spec.deniedModels),
          "Allowed providers": names(spec.allowedProviders),
          "Not shown": unseen && `What it inherits from ${unseen}, which you cannot see`,
        }}
      />
    </ResourceCard>
  );
}
