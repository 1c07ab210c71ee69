export interface StoreAddress {
  topology: "standalone" | "sentinel" | "cluster";
  isTls: boolean;
  nodes: { host: string; port: number }[];
  username?: string;
  password?: string;
  db: number;
  /** The name under which the sentinels know the primary. */
  primaryName?: string;
  sentinelPassword?: string;
}

// The standard parser takes no list of hosts.
const STORE_URL =
  /^(?:redis|valkey)(?<tls>s)?(?:\+(?<topology>sentinel|cluster))?:\/\/(?:(?<login>[^/?]*)@)?(?<hosts>[^/?@]+)(?<path>[^?@]*)(?:\?(?<query>.*))?$/;
const NODE = /^(?:\[(?<ipv6>[\da-f:.]+)\]|(?<name>[\w.-]+))(?::(?<port>\d{1,5}))?$/i;

/** The URL may hold a password, so no error repeats it. */
const invalid = (problem: string) =>
  new Error(
    `SIGNALBOX_REDIS_URL ${problem}. Write redis://HOST:PORT/DB, redis+sentinel://HOST:PORT,HOST:PORT/PRIMARY ` +
      "or redis+cluster://HOST:PORT,HOST:PORT, with rediss for TLS, and percent-encode a password.",
  );

export function parseStoreUrl(url: string): StoreAddress {
  const parts = STORE_URL.exec(url)?.groups;
  if (!parts) throw invalid("is not the URL of a store");
  const { tls, login = "", hosts = "", path = "", query } = parts;
  const topology = (parts.topology ?? "standalone") as StoreAddress["topology"];

  const nodes = hosts.split(",").map((node) => parseNode(node, topology === "sentinel" ? 26379 : 6379));
  if (topology === "standalone" && nodes.length > 1) throw invalid("lists several hosts for one server");

  const segments = path.split("/").filter(Boolean);
  const primaryName = topology === "sentinel" ? segments.shift() : undefined;
  if (topology === "sentinel" && !primaryName) throw invalid("does not name the sentinels' primary");
  const db = segments.join("/") || "0";
  if (!/^\d+$/.test(db)) throw invalid("has a database that is not a number");
  if (topology === "cluster" && db !== "0") throw invalid("gives a cluster a database other than 0");

  const { sentinelPassword, ...unknown } = Object.fromEntries(new URLSearchParams(query));
  if (Object.keys(unknown).length > 0) throw invalid("has a parameter other than sentinelPassword");
  const isTls = tls !== undefined;
  return { topology, isTls, nodes, ...parseLogin(login), db: Number(db), primaryName, sentinelPassword };
}

function parseNode(node: string, defaultPort: number): StoreAddress["nodes"][number] {
  const { ipv6, name, port = defaultPort } = NODE.exec(node)?.groups ?? {};
  const host = ipv6 ?? name;
  if (!host || Number(port) < 1 || Number(port) > 65535) throw invalid("has a malformed host or port");
  return { host, port: Number(port) };
}

function parseLogin(login: string): Pick<StoreAddress, "username" | "password"> {
  const [username = "", ...password] = login.split(":");
  try {
    return {
      username: decodeURIComponent(username) || undefined,
      password: decodeURIComponent(password.join(":")) || undefined,
    };
  } catch {
    throw invalid("has a stray % in its user name or password");
  }
}
