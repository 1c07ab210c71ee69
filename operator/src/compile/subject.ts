import type { Kind } from "../../../crds/src/resource.ts";
import { Findings } from "./findings.ts";
import { compareText, idOf } from "./names.ts";
import { checkSpec, type SpecOf } from "./specs.ts";
import type { Resource } from "./types.ts";

/** A resource while it is being compiled. */
export interface Subject<K extends Kind> {
  id: string;
  namespace: string;
  resource: Resource;
  /** Absent where it is invalid. */
  spec: SpecOf<K> | undefined;
  findings: Findings;
}

/** The resources of one kind, validated, by id and in the order of their ids. */
export function subjectsOf<K extends Kind>(kind: K, resources: Resource[]): Map<string, Subject<K>> {
  const subjects = resources
    .filter((resource) => resource.kind === kind)
    .map((resource) => {
      const { value, problems = [] } = checkSpec(kind, resource.spec);
      const findings = new Findings();
      for (const problem of problems) findings.problems.push(problem);
      return { id: idOf(resource), namespace: resource.namespace, resource, spec: value, findings };
    })
    .sort((a, b) => compareText(a.id, b.id));
  return new Map(subjects.map((subject) => [subject.id, subject]));
}
