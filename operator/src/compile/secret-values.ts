import type { SecretRef } from "../../../crds/src/fields/basics.ts";
import { stepsToRead, type Work } from "./bounds/work.ts";
import type { Findings } from "./findings.ts";
import { suggestKey } from "./suggestion.ts";
import type { CompileInput } from "./types.ts";

/** Where a field stands: whose Secrets it reaches, and where its faults are reported, and whose work it is. */
export interface Place {
  namespace: string;
  findings: Findings;
  input: CompileInput;
  work: Work;
}

export const within = (place: Place, ...steps: (string | number)[]): Place => ({
  ...place,
  findings: place.findings.at(...steps),
});

export const hasSecret = (ref: SecretRef, { namespace, input }: Place): boolean =>
  input.secrets.has(`${namespace}/${ref.name}`);

export const standInFor = (ref: SecretRef, { namespace }: Place): string =>
  `absent-secret:${encodeURI(`${namespace}/${ref.name}/${ref.key}`)}`;

export function invalidSecret(ref: SecretRef, { namespace, findings }: Place, fault: string): undefined {
  return findings.problem({
    reason: "SecretInvalid",
    message: `Key "${ref.key}" of Secret ${namespace}/${ref.name} ${fault}`,
  });
}

/** The value with no white space around it, as `echo` and editors leave some. */
export function readSecret(ref: SecretRef, place: Place): string | undefined {
  const { namespace, findings, input, work } = place;
  const id = `${namespace}/${ref.name}`;
  const secret = input.secrets.get(id);
  if (!secret) {
    const reason = "SecretNotFound";
    if (!input.secretsMayBeAbsent) {
      return findings.problem({
        reason,
        message: `Secret ${id} does not exist. Create it, with the key "${ref.key}".`,
      });
    }
    findings.warning({
      reason,
      message: `Secret ${id} is not among these files. It must exist, with the key "${ref.key}".`,
    });
    return standInFor(ref, place);
  }
  if (!Object.hasOwn(secret, ref.key)) {
    return findings.problem({
      reason: "SecretKeyMissing",
      message:
        `Secret ${id} has no key "${ref.key}". Add that key, or name one that the Secret has.` +
        suggestKey(ref.key, secret, work),
    });
  }
  work.spend(stepsToRead(secret[ref.key]?.length ?? 0));
  return secret[ref.key]?.trim() || invalidSecret(ref, place, "is empty. Give it a value.");
}

/** A value that travels in an HTTP header. */
export function readToken(ref: SecretRef, place: Place): string | undefined {
  const value = readSecret(ref, place);
  return value && asToken(value, ref, place);
}

export function asToken(value: string, ref: SecretRef, place: Place): string | undefined {
  if (/^[ -~]+$/.test(value)) return value;
  return invalidSecret(
    ref,
    place,
    /\p{Cc}/u.test(value)
      ? "has a line break or another control character inside. Store the value alone, on one line, in UTF-8."
      : "has a character that is not ASCII. Copy the value again; under `data` it must be in base64.",
  );
}
