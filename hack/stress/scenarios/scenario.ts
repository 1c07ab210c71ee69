import type { Rig } from "../rig.ts";

/** Resolves to a line about what the clients saw. Throws if that was wrong. */
export type Scenario = (rig: Rig) => Promise<string>;
