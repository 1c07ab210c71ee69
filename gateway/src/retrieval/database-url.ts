const SSL_MODES = ["disable", "require", "verify-full"] as const;

export const DATABASE_URL_HINT =
  "Write postgres://USER:PASSWORD@HOST:PORT/DATABASE, with the password percent-encoded and no " +
  `parameter but sslmode (${SSL_MODES.join(", ")}).`;

export interface DatabaseAddress {
  host: string;
  port: number;
  user: string;
  password: string;
  database: string;
  sslMode: (typeof SSL_MODES)[number];
}

/** The driver's own parser would let a tenant's URL name the gateway's files and sockets. */
export function parseDatabaseUrl(text: string): DatabaseAddress | undefined {
  try {
    const url = new URL(text);
    const { sslmode = "disable", ...others } = Object.fromEntries(url.searchParams);
    const sslMode = SSL_MODES.find((mode) => mode === sslmode);
    const host = url.hostname.replace(/^\[|\]$/g, "");
    const user = decodeURIComponent(url.username);
    const isSound = /^postgres(ql)?:$/.test(url.protocol) && /^[\w.:-]+$/.test(host) && user !== "";
    if (!isSound || !sslMode || Object.keys(others).length > 0) return undefined;
    const database = decodeURIComponent(url.pathname.slice(1)) || user;
    const password = decodeURIComponent(url.password);
    return { host, port: Number(url.port) || 5432, user, password, database, sslMode };
  } catch {
    return undefined;
  }
}
