export type Value = string | number | null;

export interface Insert {
  table: string;
  columns: readonly string[];
  /** What follows `ON CONFLICT`. Absent: a conflict fails. */
  onConflict?: string;
}

export interface Reader {
  /** Parameters are written `?`. */
  query<Row>(sql: string, values?: readonly Value[]): Promise<Row[]>;
}

export interface Transaction extends Reader {
  /** Runs statements that take no parameters. */
  run(script: string): Promise<void>;
  /** Resolves to the first value of each row that was written. */
  insert(into: Insert, rows: readonly Value[][]): Promise<Value[]>;
}

export interface Database extends Reader {
  readonly dialect: "sqlite" | "postgres";
  /** One transaction runs at a time, across every process that shares the database. */
  write<T>(work: (transaction: Transaction) => Promise<T>): Promise<T>;
  close(): Promise<void>;
}

export const insertSql = ({ table, columns, onConflict }: Insert, rows: number): string => {
  const row = `(${columns.map(() => "?").join(",")})`;
  const sql = `INSERT INTO ${table} (${columns.join(",")}) VALUES ${Array(rows).fill(row).join(",")}`;
  return onConflict ? `${sql} ON CONFLICT ${onConflict}` : sql;
};

/** PostgreSQL's text holds no NUL. Absent is empty, so that it can be part of a primary key. */
export const asColumn = (text = ""): string =>
  /[\0\p{Surrogate}]/u.test(text) ? text.replace(/[\0\p{Surrogate}]/gu, "\ufffd") : text;
