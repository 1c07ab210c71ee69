/** A count that the provider did not report is absent, not zero. */
export interface Usage {
  /** The whole prompt: fresh tokens, cache reads and cache writes. */
  inputTokens?: number;
  /** The whole answer, reasoning included. */
  outputTokens?: number;
  cacheReadTokens?: number;
  /** All cache writes, the one-hour ones included. */
  cacheWriteTokens?: number;
  cacheWrite1hTokens?: number;
  reasoningTokens?: number;
  /** Images made. */
  images?: number;
  /** Seconds of audio transcribed. */
  seconds?: number;
  /** Characters spoken. */
  characters?: number;
  /** The tokens to pay for, where the provider bills other counts than those above. */
  billed?: Usage;
}
