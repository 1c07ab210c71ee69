import { rootCertificates } from "node:tls";
import { Agent, type Dispatcher, EnvHttpProxyAgent } from "undici";
import type { Provider } from "../config/provider.ts";

/** A call ends its own wait for a connection on time. This only clears away the socket afterwards. */
const CONNECT_SLACK_MS = 1000;

const PROXY_VARIABLES = ["HTTPS_PROXY", "https_proxy", "HTTP_PROXY", "http_proxy"];

/** Connection pools, one for each way of connecting. They outlive reloads. */
export class Dispatchers {
  private readonly byCaBundle = new Map<string | undefined, Map<number, Dispatcher>>();

  for({ caBundle }: Provider, connectMs: number): Dispatcher {
    const byTimeout = this.byCaBundle.get(caBundle) ?? new Map<number, Dispatcher>();
    let dispatcher = byTimeout.get(connectMs);
    if (!dispatcher) {
      dispatcher = createDispatcher(caBundle, connectMs);
      this.byCaBundle.set(caBundle, byTimeout.set(connectMs, dispatcher));
    }
    return dispatcher;
  }

  /** Lets go of the pools that none of these providers needs. Their requests finish first. */
  keepFor(providers: Iterable<Provider>): void {
    const needed = new Set([...providers].map(({ caBundle }) => caBundle));
    for (const caBundle of this.byCaBundle.keys())
      if (!needed.has(caBundle)) this.byCaBundle.delete(caBundle);
  }

  async destroy(): Promise<void> {
    const all = [...this.byCaBundle.values()].flatMap((byTimeout) => [...byTimeout.values()]);
    await Promise.all(all.map((dispatcher) => dispatcher.destroy()));
  }
}

function createDispatcher(caBundle: string | undefined, connectMs: number): Dispatcher {
  const options = {
    // The configured timeouts are the only ones.
    headersTimeout: 0,
    bodyTimeout: 0,
    connect: {
      timeout: connectMs + CONNECT_SLACK_MS,
      ...(caBundle && { ca: [...rootCertificates, caBundle] }),
    },
  };
  const hasProxy = PROXY_VARIABLES.some((name) => process.env[name]);
  // Most proxies refuse to tunnel plain HTTP.
  return hasProxy ? new EnvHttpProxyAgent({ ...options, proxyTunnel: false }) : new Agent(options);
}
