import { Kysely, PostgresDialect, type PostgresPool } from "kysely";
import pg from "pg";
import type { Tables } from "./tables.js";

/** Ids and counts are bigint in the tables, and far below 2^53. A caller's own type parsers are left alone. */
const TYPES: pg.CustomTypesConfig = {
  getTypeParser: (oid: number, format?: "text" | "binary") =>
    oid === pg.types.builtins.INT8 ? Number : pg.types.getTypeParser(oid, format),
};

/** One connection, for as long as one transaction lasts. */
export class Session {
  private builder: Kysely<Tables> | undefined;
  /** Names each savepoint, since an inner attempt that throws leaves its own behind. */
  private attempts = 0;

  constructor(readonly client: pg.ClientBase) {}

  get db(): Kysely<Tables> {
    const query = (text: string, values: unknown[]): Promise<pg.QueryResult> =>
      this.client.query({ text, values, types: TYPES });
    const pool = { connect: async () => ({ query, release: () => undefined }), end: async () => undefined };
    this.builder ??= new Kysely({ dialect: new PostgresDialect({ pool: pool as unknown as PostgresPool }) });
    return this.builder;
  }

  /** Runs statements that take no parameters. */
  async run(script: string): Promise<void> {
    await this.client.query(script);
  }

  /** Runs statements that take no parameters, in one round trip, and returns the column `reply` of the last. */
  async ask(script: string): Promise<string> {
    const results: pg.QueryResult[] = [await this.client.query(script)].flat();
    return results.at(-1)?.rows[0]?.reply;
  }

  /** Runs work in a savepoint. An error that `isExpected` undoes the work, and is returned. */
  async attempt(work: () => Promise<void>, isExpected: (error: unknown) => boolean): Promise<Error | undefined> {
    const savepoint = `attempt_${++this.attempts}`;
    await this.run(`SAVEPOINT ${savepoint}`);
    try {
      await work();
      await this.run(`RELEASE ${savepoint}`);
      return undefined;
    } catch (error) {
      if (!(error instanceof Error) || !isExpected(error)) throw error;
      await this.run(`ROLLBACK TO ${savepoint}; RELEASE ${savepoint}`);
      return error;
    }
  }

  async rows<Row>(text: string, values: unknown[] = []): Promise<Row[]> {
    return (await this.client.query({ text, values, types: TYPES })).rows;
  }
}
