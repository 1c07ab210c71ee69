import { z } from "zod";

/** Where each namespace may connect, beside public addresses. */
export const egressPart = z.object({
  /** Namespaces that reach anything. */
  trusted: z.array(z.string()),
  /** For all namespaces: CIDRs, addresses and host names, the last two with an optional port. */
  allow: z.array(z.string()),
  /** Each namespace's own Services, written like `allow`. */
  services: z.record(z.string(), z.array(z.string())),
});
export type EgressPart = z.infer<typeof egressPart>;
