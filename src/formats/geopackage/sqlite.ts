import sqlite from "node-sqlite3-wasm";

export type Sqlite = InstanceType<typeof sqlite.Database>;

export type Cell = number | bigint | string | Uint8Array | null;

export const isSqliteError = (error: unknown): error is Error => error instanceof sqlite.SQLite3Error;

export const quoted = (name: string): string => `"${name.replaceAll('"', '""')}"`;

/** This build has no shared memory, and so can read a write-ahead log only if it has the file to itself. */
export async function withSqlite<T>(path: string, work: (db: Sqlite) => Promise<T>): Promise<T> {
  const db = new sqlite.Database(path);
  try {
    db.exec("PRAGMA locking_mode = exclusive; PRAGMA synchronous = off; PRAGMA trusted_schema = off");
    return await work(db);
  } finally {
    db.close();
  }
}

/** A statement that has failed throws its error again here, which would hide what was made of it the first time. */
export function finalize(statement: ReturnType<Sqlite["prepare"]>): void {
  try {
    statement.finalize();
  } catch (error) {
    if (!isSqliteError(error)) throw error;
  }
}
