import { digest } from "./digest.ts";

const PORTABLE = /^[\w-]{1,64}$/;

/** The names under which a provider knows the tools. Some dialects allow names that others refuse. */
export class ToolNames {
  /** The made-up tool whose arguments are the answer's text, if the request has one. */
  answerTool: string | undefined;
  private readonly originals = new Map<string, string>();

  /** A name that every provider takes. */
  portable(name: string): string {
    if (PORTABLE.test(name)) return name;
    const fitted = `${name.replace(/[^\w-]/g, "_").slice(0, 55)}_${digest(name, 8)}`;
    this.originals.set(fitted, name);
    return fitted;
  }

  original(name: string): string {
    return this.originals.get(name) ?? name;
  }
}
