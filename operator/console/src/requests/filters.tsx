import { useState } from "preact/hooks";
import { RANGE_NAMES } from "../overview/ranges.ts";
import { Form, SelectField, TextField } from "../parts/fields.tsx";
import { linkTo, type Place, refine } from "../place.ts";

const TYPED = {
  model: "Model",
  provider: "Provider",
  key: "Key",
  user: "User",
  app: "App",
  id: "Request id",
};

/** Those that only a link sets. */
const LINKED = ["namespace", "run", "parentId", "code"];

export const FILTERS = ["outcome", ...Object.keys(TYPED), ...LINKED];

export function Filters({ query }: Pick<Place, "query">) {
  const [typed, setTyped] = useState<Place["query"]>({});
  const apply = (chosen = {}) => {
    const trimmed = Object.entries(typed).map(([name, value]) => [name, value?.trim()]);
    refine({ ...Object.fromEntries(trimmed), ...chosen });
    setTyped({});
  };

  return (
    <Form class="filters" onSubmit={apply}>
      <SelectField
        label="Range"
        options={[["", "All"], ...RANGE_NAMES]}
        value={query.range ?? ""}
        onValue={(range) => apply({ range })}
      />
      <SelectField
        label="Outcome"
        options={[["", "Any"], "ok", "error"]}
        value={query.outcome ?? ""}
        onValue={(outcome) => apply({ outcome })}
      />
      {Object.entries(TYPED).map(([name, label]) => (
        <TextField
          key={name}
          label={label}
          value={typed[name] ?? query[name] ?? ""}
          onValue={(value) => setTyped({ ...typed, [name]: value })}
        />
      ))}
      <button type="submit">Filter</button>
      {LINKED.filter((name) => query[name]).map((name) => (
        <a
          key={name}
          class="chip"
          title="Remove this filter"
          href={linkTo("requests", { ...query, [name]: "" })}
        >
          {name}: {query[name]} ×
        </a>
      ))}
    </Form>
  );
}
