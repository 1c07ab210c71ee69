import type { ComponentChildren } from "preact";
import { useState } from "preact/hooks";
import type { Kind } from "../../../../crds/src/resource.ts";
import { Code } from "../parts/code.tsx";
import { ActionDialog } from "../parts/dialog.tsx";
import { NAME_RULE, SelectField, TextField } from "../parts/fields.tsx";
import { Notice } from "../parts/notice.tsx";
import { Opener } from "../parts/opener.tsx";
import { useViewer } from "../session/viewer.ts";
import { type Draft, idOf, type Resource, saveSpec, toYaml } from "./resource.ts";

export const GitOpsWarning = ({ gitOps }: Pick<Resource, "gitOps">) =>
  gitOps && (
    <Notice tone="warn">
      {gitOps.tool} owns this resource{gitOps.source && ` (${gitOps.source})`}, and may undo a change made
      here. To keep it, make the same change at its source.
    </Notice>
  );

/** Fields, beside the manifest that they make. */
export const WithYaml = ({ draft, children }: { draft: Draft; children: ComponentChildren }) => (
  <div class="with-yaml">
    <div class="stack">{children}</div>
    <Code label="YAML" text={toYaml(draft)} />
  </div>
);

interface NamingProps {
  namespaces: string[];
  value: Draft["metadata"];
  onValue(value: Draft["metadata"]): void;
}

export const Naming = ({ namespaces, value, onValue }: NamingProps) => (
  <div class="row">
    <TextField
      label="Name"
      {...NAME_RULE}
      value={value.name}
      onValue={(name) => onValue({ ...value, name })}
    />
    <SelectField
      label="Namespace"
      options={namespaces}
      value={value.namespace}
      onValue={(namespace) => onValue({ ...value, namespace })}
    />
  </div>
);

export interface Editing<Spec> {
  spec: Spec;
  edit(changed: Partial<Spec>): void;
}

interface EditProps<Of extends Kind> {
  label: string;
  of?: string;
  resource: Resource<Of>;
  /** Applied as the dialog opens. */
  first?: Partial<Resource<Of>["spec"]>;
  children(editing: Editing<Resource<Of>["spec"]>): ComponentChildren;
}

/** A button that edits a spec. It is absent for those who may not. */
export function Edit<Of extends Kind>(props: EditProps<Of>) {
  const { kind, metadata } = props.resource;
  if (!useViewer().where("update", kind).includes(metadata.namespace)) return null;
  return (
    <Opener label={props.label} of={props.of}>
      {(onClose) => <EditDialog {...props} onClose={onClose} />}
    </Opener>
  );
}

function EditDialog<Of extends Kind>({
  resource,
  first,
  children,
  onClose,
}: EditProps<Of> & { onClose(): void }) {
  const [opened] = useState(resource);
  const [spec, setSpec] = useState({ ...opened.spec, ...first });
  return (
    <ActionDialog
      title={`Edit ${idOf(opened)}`}
      action="Save"
      isWide
      onSubmit={() => saveSpec(opened, spec)}
      onClose={onClose}
    >
      <GitOpsWarning {...opened} />
      <WithYaml draft={{ ...opened, spec }}>
        {children({ spec, edit: (changed) => setSpec((before) => ({ ...before, ...changed })) })}
      </WithYaml>
    </ActionDialog>
  );
}
