export type LedgerAddress = { dialect: "sqlite"; path: string } | { dialect: "postgres"; url: string };

export interface Retention {
  requestDays: number;
  bodyDays: number;
}

const DEFAULT_RETENTION: Retention = { requestDays: 90, bodyDays: 7 };

/** The URL may hold a password, so no error repeats it. */
export function parseLedgerUrl(url: string): LedgerAddress {
  if (/^postgres(ql)?:\/\//.test(url)) return { dialect: "postgres", url };
  const path = /^sqlite:(?:\/\/)?(.+)$/.exec(url)?.[1];
  if (path) return { dialect: "sqlite", path: path === ":memory:" ? "" : path };
  throw new Error(
    "SIGNALBOX_LEDGER_URL is not a ledger's. Write sqlite:PATH or postgres://USER@HOST/DATABASE.",
  );
}

export function ledgerAddressFrom(env: NodeJS.ProcessEnv): LedgerAddress | undefined {
  const url = env.SIGNALBOX_LEDGER_URL?.trim();
  return url ? parseLedgerUrl(url) : undefined;
}

export function retentionFrom(env: NodeJS.ProcessEnv): Retention {
  function days(name: string, fallback: number): number {
    const text = env[name]?.trim();
    if (!text) return fallback;
    if (/^[1-9]\d{0,4}$/.test(text)) return Number(text);
    throw new Error(`${name} is not a number of days. Write a whole number from 1, such as ${fallback}.`);
  }
  return {
    requestDays: days("SIGNALBOX_LEDGER_RETENTION_DAYS", DEFAULT_RETENTION.requestDays),
    bodyDays: days("SIGNALBOX_LEDGER_BODY_RETENTION_DAYS", DEFAULT_RETENTION.bodyDays),
  };
}
