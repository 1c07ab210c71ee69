import type { SnapshotGuardrail } from "../../../crds/src/snapshot/guardrail.ts";
import type { Passage } from "../request/passage.ts";
import type { Rewrite } from "./content/content.ts";
import { type Detector, Undecided } from "./detectors/detector.ts";
import { isRemote, localDetector } from "./detectors/local.ts";
import { valuesDetector } from "./detectors/values.ts";
import type { Placeholders } from "./placeholders.ts";
import type { Judge, Verdict } from "./remote/verdict.ts";
import { blocked, report, reportUndecided } from "./report.ts";
import type { Side } from "./scope.ts";
import { gathering, type OpenFilter } from "./text/filter.ts";
import { OPENS_JSON } from "./text/json-cursor.ts";
import { type Lookout, MAX_HELD_LENGTH, Scanner } from "./text/scanner.ts";
import { Unescaped } from "./text/unescaped.ts";

type Armed = [guardrail: SnapshotGuardrail, detector: Detector];

interface Setting {
  passage: Passage;
  placeholders: Placeholders;
  side: Side;
  /** Asks the guardrails that are services or models. */
  judge: Judge;
  /** It redacts a copy, which is nothing that happens to the request. */
  isQuiet?: boolean;
}

/** Some guardrails at work on one side of one request. */
export class Inspection {
  private readonly setting: Setting;
  private readonly local: Armed[];
  /** Webhooks first, since they may redact what a model would otherwise be shown. */
  private readonly remote: SnapshotGuardrail[];

  private constructor(setting: Setting, local: Armed[], remote: SnapshotGuardrail[]) {
    this.setting = setting;
    this.local = local;
    this.remote = remote.sort((a, b) => Number(!a.webhook) - Number(!b.webhook));
  }

  static async of(guardrails: SnapshotGuardrail[], setting: Setting): Promise<Inspection> {
    const local: Armed[] = [];
    const remote: SnapshotGuardrail[] = [];
    for (const guardrail of guardrails) {
      if (guardrail.isBroken) {
        const why = "it is broken, as that config's status explains";
        reportUndecided(setting.passage.exchange, guardrail, setting.side, why);
      } else if (isRemote(guardrail)) remote.push(guardrail);
      else local.push([guardrail, await localDetector(guardrail)]);
    }
    return new Inspection(setting, local, remote);
  }

  /** A service or a model judges a whole text, so nothing of a stream can go out before its end. */
  get needsWholeText(): boolean {
    return this.remote.length > 0;
  }

  /** The local guardrails' work on a stream. */
  streamFilter(): OpenFilter {
    return this.filterOf(this.local, this.restores);
  }

  async check<T>(original: T, rewrite: Rewrite<T>): Promise<T> {
    const { local, remote, restores } = this;
    if (remote.length === 0) return rewrite(original, this.filterOf(local, restores));
    let content = local.length > 0 ? rewrite(original, this.filterOf(local, false)) : original;
    for (const guardrail of remote) {
      const texts = textsOf(content, rewrite);
      const { isFlagged, values = [] } = await this.ask(guardrail, texts);
      if (guardrail.action === "redact" && values.length > 0)
        content = rewrite(content, this.filterOf([[guardrail, valuesDetector(values, texts)]], false));
      else if (isFlagged) this.act(guardrail, guardrail.action === "warn" ? "warn" : "block");
    }
    return restores ? rewrite(content, this.filterOf([], true)) : content;
  }

  private get restores(): boolean {
    return this.setting.side === "response" && this.setting.placeholders.canRestore;
  }

  private async ask(guardrail: SnapshotGuardrail, texts: string[]): Promise<Verdict> {
    const { passage, side, judge } = this.setting;
    try {
      if (texts.length > 0) return await judge(passage, guardrail, texts, side);
    } catch (error) {
      this.giveUp(guardrail, error);
    }
    return { isFlagged: false };
  }

  private filterOf(armed: Armed[], restores: boolean): OpenFilter {
    const { placeholders } = this.setting;
    const lookouts = (isSealed: boolean): Lookout[] => {
      const theirs = armed.map((each) => this.lookoutOf(each, isSealed));
      const restore = (found: string) => (restores && !isSealed ? placeholders.originalOf(found) : undefined);
      return placeholders.isEmpty ? theirs : [{ detector: placeholders, restore }, ...theirs];
    };
    const [open, sealed] = [lookouts(false), lookouts(true)];
    const onOverflow = (): void => {
      const tooLong = new Undecided(`a match in the stream runs past ${MAX_HELD_LENGTH} characters`);
      for (const [guardrail] of armed) this.giveUp(guardrail, tooLong);
    };
    const openScanner: OpenFilter = ({ isSealed }) => new Scanner(isSealed ? sealed : open, onOverflow);
    openScanner.mayMatch = (text) => open.some(({ detector }) => detector.mayMatch?.(text) ?? true);
    return openScanner;
  }

  private lookoutOf([guardrail, detector]: Armed, isSealed: boolean): Lookout {
    const { placeholders, side } = this.setting;
    const action = isSealed && guardrail.action === "redact" ? "warn" : guardrail.action;
    const isRestorable = guardrail.restore === true && side === "request";
    const find: Detector["find"] = (text, from) => {
      try {
        return detector.find(text, from);
      } catch (error) {
        this.giveUp(guardrail, error);
        return [];
      }
    };
    let hasActed = false;
    return {
      detector: { ...detector, find },
      onFound: () => {
        if (!hasActed) this.act(guardrail, action);
        hasActed = true;
      },
      redact:
        action === "redact" ? (label, value) => placeholders.issue(label, value, isRestorable) : undefined,
    };
  }

  private act(guardrail: SnapshotGuardrail, action: SnapshotGuardrail["action"]): void {
    const { passage, side, isQuiet } = this.setting;
    if (!isQuiet || action === "block") report(passage.exchange, guardrail, side, action);
    if (action === "block") throw blocked(guardrail, side);
  }

  private giveUp(guardrail: SnapshotGuardrail, error: unknown): void {
    if (!(error instanceof Undecided)) throw error;
    reportUndecided(this.setting.passage.exchange, guardrail, this.setting.side, error.message);
  }
}

/** Each once, as a model would read it. */
function textsOf<T>(content: T, rewrite: Rewrite<T>): string[] {
  const texts = new Set<string>();
  rewrite(content, () =>
    gathering((text) => {
      if (text.trim() !== "") texts.add(new Unescaped(text, OPENS_JSON.test(text)).text);
      return text;
    }),
  );
  return [...texts];
}
