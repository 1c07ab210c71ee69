import { useState } from "preact/hooks";
import { ask, change } from "../api.ts";
import { plural } from "../format.ts";
import { ActionDialog } from "../parts/dialog.tsx";
import { Checkbox } from "../parts/fields.tsx";
import { Problem } from "../parts/notice.tsx";
import { Naming, WithYaml } from "../resources/edit-dialog.tsx";
import { type Draft, listPathOf, pathOf } from "../resources/resource.ts";
import type { NewProps } from "../resources/resource-page.tsx";
import { useAction } from "../use-action.ts";
import { ConnectionFields } from "./connection-fields.tsx";
import { draftOf, NOTHING_TYPED } from "./draft.ts";
import { CheckSteps, useTrial } from "./trial.tsx";

const STEPS = ["Test", "Discover models", "Save"];

export function NewProvider({ namespaces, onClose }: NewProps) {
  const [metadata, setMetadata] = useState({ name: "", namespace: namespaces[0] ?? "" });
  const [typed, setTyped] = useState({ ...NOTHING_TYPED, type: "openai" });
  const [picked, setPicked] = useState<string[]>([]);
  // So that no Secret that exists is written over.
  const [suffix] = useState(() => Math.random().toString(36).slice(2, 8));
  const body = draftOf(typed, `${metadata.name}-key-${suffix}`);
  const unsaved: Draft = { kind: "Provider", metadata, spec: body.spec };
  const { result, models, check, discover } = useTrial(pathOf(unsaved), body);
  const step = models ? 2 : Number(result?.ok ?? 0);
  const skipping = useAction();

  const declared = picked.filter((name) => models?.includes(name)).map((name) => ({ name }));
  const draft = declared.length > 0 ? { ...unsaved, spec: { ...body.spec, models: declared } } : unsaved;

  async function save() {
    await ask(`${listPathOf(draft)}?dryRun=true`, { body: draft });
    for (const [name, stringData] of Object.entries(body.secrets))
      await ask(`/namespaces/${metadata.namespace}/secrets/${name}`, { method: "PUT", body: { stringData } });
    await change(listPathOf(draft), { body: draft });
    onClose();
  }

  const extras = result && !models && (
    <button type="button" disabled={skipping.isBusy} onClick={() => skipping.run(save)}>
      Save as it is
    </button>
  );
  return (
    <ActionDialog
      title="Add a provider"
      isWide
      action={STEPS[step] ?? ""}
      extras={extras}
      onSubmit={() => ([check, discover][step] ?? save)().then(() => "stay")}
      onClose={onClose}
    >
      <ol class="progress">
        {STEPS.map((name, index) => (
          <li key={name} aria-current={index === step ? "step" : undefined}>
            {name}
          </li>
        ))}
      </ol>
      <WithYaml draft={draft}>
        <Naming namespaces={namespaces} value={metadata} onValue={setMetadata} />
        <ConnectionFields typed={typed} onValue={setTyped} />
        {result && !models && <CheckSteps {...result} />}
        {models && (
          <fieldset class="picks">
            <legend>It lists {plural(models.length, "model")}. Pick some, or none to follow its list.</legend>
            {models.map((name) => (
              <Checkbox
                key={name}
                label={name}
                checked={picked.includes(name)}
                onValue={(isOn) =>
                  setPicked(isOn ? [...picked, name] : picked.filter((each) => each !== name))
                }
              />
            ))}
          </fieldset>
        )}
      </WithYaml>
      <Problem message={skipping.error} />
    </ActionDialog>
  );
}
