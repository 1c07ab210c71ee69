import type { SnapshotCapture } from "../../../../crds/src/snapshot/capture-bodies.ts";
import type { Detector, Match } from "../../guardrails/detectors/detector.ts";
import { piiDetector } from "../../guardrails/detectors/pii.ts";
import { secretsDetector } from "../../guardrails/detectors/secrets.ts";
import { isObject, parseJson, stringifyJson } from "../../json/values.ts";
import { matchesAny } from "../../routing/patterns.ts";
import type { CapturedBody } from "../record.ts";

/** Longer than any match, so that a value which straddles the cut is still found. */
export const LOOKAHEAD = 9000;
const MAX_DEPTH = 64;
const REDACTED = "[REDACTED]";
const CREDENTIAL_FIELD =
  /(?:authorization|cookie|credentials?|passw(?:or)?d|secret|token|(?:api|access|private|secret)[-_]?key)$/i;
const DATA_URL = /^data:[\w/+.-]{1,100};base64,/;

const pii = piiDetector();

/** Copies a JSON value without what must not be stored. It reads no further than the cap. */
export class Redaction {
  readonly #rules: SnapshotCapture;
  readonly #keys: string[];
  readonly #paths: string[][];
  readonly #detectors: Detector[];
  readonly #secrets: readonly string[];
  #room: number;
  #isCut = false;

  /** `secrets` are values that are known to be credentials, whatever they look like. */
  constructor(rules: SnapshotCapture, secrets: readonly string[]) {
    this.#rules = rules;
    this.#keys = rules.redactKeys.map((key) => key.toLowerCase());
    this.#paths = rules.redactPaths.map((path) => path.split("."));
    this.#detectors = rules.redactPii ? [secretsDetector, pii] : [secretsDetector];
    this.#secrets = secrets;
    this.#room = rules.maxBytes;
  }

  of(value: unknown): CapturedBody {
    const bytes = Buffer.from(stringifyJson(this.#copy(value, [])));
    const { maxBytes } = this.#rules;
    // As a stream, so that half a character at the end is left out.
    const text = new TextDecoder().decode(bytes.subarray(0, maxBytes), { stream: true });
    return { text, truncated: this.#isCut || bytes.length > maxBytes };
  }

  #copy(value: unknown, path: string[]): unknown {
    this.#room--;
    if (path.length > MAX_DEPTH || this.#isListed(path)) return REDACTED;
    if (typeof value === "string") return this.#string(value, path);
    if (!Array.isArray(value) && !isObject(value)) return this.#scalar(value);

    const copied: [string, unknown][] = [];
    for (const name of Array.isArray(value) ? value.keys() : Object.keys(value)) {
      this.#isCut ||= this.#room <= 0;
      if (this.#room <= 0) break;
      const shown = typeof name === "string" ? this.#text(name) : "";
      copied.push([shown, this.#copy(Reflect.get(value, name), [...path, String(name)])]);
    }
    return Array.isArray(value) ? copied.map(([, item]) => item) : Object.fromEntries(copied);
  }

  #isListed(path: string[]): boolean {
    const name = path.at(-1)?.slice(-256).toLowerCase() ?? "";
    const isAt = (steps: string[]) =>
      steps.length === path.length && steps.every((step, index) => matchesAny([step], [path[index] ?? ""]));
    return CREDENTIAL_FIELD.test(name) || matchesAny(this.#keys, [name]) || this.#paths.some(isAt);
  }

  /** A card's number may come as a number. */
  #scalar(value: unknown): unknown {
    const written = String(value);
    const shown = written.length > 8 ? this.#text(written) : written;
    return shown === written ? value : shown;
  }

  /** A tool's arguments are JSON within a string. */
  #string(text: string, path: string[]): string {
    const media = DATA_URL.exec(text)?.[0];
    if (media) return `${media}[${text.length - media.length} characters]`;
    if (!/^\s*[{[]\s*["{]/.test(text)) return this.#text(text);
    try {
      return stringifyJson(this.#copy(parseJson(text), path));
    } catch {
      // Cut short, its fields cannot be told apart.
      const mayHoldListed = this.#keys.some((key) => matchesAny([`*"${key}"*`], [text.toLowerCase()]));
      return mayHoldListed ? REDACTED : this.#text(text);
    }
  }

  #text(whole: string): string {
    const end = Math.min(whole.length, Math.max(0, this.#room));
    const text = whole.slice(0, end + LOOKAHEAD);
    this.#room -= end;
    this.#isCut ||= end < whole.length;
    const matches = [...this.#detectors.flatMap((detector) => detector.find(text, 0)), ...this.#known(text)];

    let shown = "";
    let done = 0;
    for (const match of matches.sort((a, b) => a.start - b.start)) {
      if (match.start >= end) break;
      if (match.start >= done) shown += `${text.slice(done, match.start)}[${match.label}]`;
      done = Math.max(done, match.end);
    }
    return shown + text.slice(done, end);
  }

  *#known(text: string): Generator<Match> {
    for (const secret of this.#secrets) {
      for (let start = text.indexOf(secret); start >= 0; start = text.indexOf(secret, start + secret.length))
        yield { start, end: start + secret.length, label: "SECRET" };
    }
  }
}
