import { Kysely, PostgresDialect, type PostgresPool } from "kysely";
import pg from "pg";
import { currentAllowance } from "../problems/allowance.js";
import type { Tables } from "./schema/tables.js";
import type { HubLink } from "./servers/hub-link.js";
import { Patience } from "./waiting/patience.js";

/** Ids and counts are bigint in the tables, and far below 2^53. A caller's own type parsers are left alone. */
const TYPES: pg.CustomTypesConfig = {
  getTypeParser: (oid: number, format?: "text" | "binary") =>
    oid === pg.types.builtins.INT8 ? Number : pg.types.getTypeParser(oid, format),
};

/** One connection, for as long as one transaction lasts. */
export class Session {
  /** When the transaction took a lock that other writers wait for, by `performance.now`. */
  turnBegan: number | undefined;
  /** Whether the transaction holds a lock that readers wait for. */
  excludesReaders = false;
  /** Whether it may have made, altered or dropped a table or a view, which the hub must then learn. */
  hasReshaped = false;
  /** Set by a dry run: the work returns its result, and the owner of the transaction rolls back. */
  isDiscarded = false;
  /** Whether the work may end the transaction itself, with `askLast`. */
  mayCommit = false;
  /** Whether it has done so, and has begun no other. */
  hasCommitted = false;
  /** Whether it has had the check that comes before a commit. */
  isVetted = false;
  /** Whether the names of the dataset's tables stand for those of a draft. */
  isInDraft = false;
  /** False in a caller's own transaction, which takes only statements with rows. */
  canCopy = true;
  /** What is to be done when all else is written. */
  private readonly closingSteps = new Set<(session: Session) => Promise<void>>();
  private builder: Kysely<Tables> | undefined;
  /** Names each savepoint, since an inner attempt that throws leaves its own behind. */
  private attempts = 0;

  constructor(
    readonly client: pg.ClientBase,
    readonly patience = new Patience(),
    readonly link?: HubLink,
  ) {}

  /** The name of the server that it is on. Undefined on the hub. */
  get server(): string | undefined {
    return this.link?.server;
  }

  /** The transaction in which to read and change the users. On the hub that is this one. */
  async hub(): Promise<Session> {
    return this.link?.session() ?? this;
  }

  get db(): Kysely<Tables> {
    const query = (text: string, values: unknown[]): Promise<pg.QueryResult> => this.query(text, values);
    const pool = { connect: async () => ({ query, release: () => undefined }), end: async () => undefined };
    this.builder ??= new Kysely({ dialect: new PostgresDialect({ pool: pool as unknown as PostgresPool }) });
    return this.builder;
  }

  /** Runs statements that take no parameters. */
  async run(script: string): Promise<void> {
    await this.send(script);
  }

  /** Runs statements that take no parameters, in one round trip, and returns the column `reply` of the last that has rows. */
  async ask(script: string): Promise<string> {
    const results: pg.QueryResult[] = [await this.send(script)].flat();
    currentAllowance()?.check();
    return results.findLast(({ rows }) => rows.length > 0)?.rows[0]?.reply;
  }

  /** As `ask`, for the last statements of a transaction. Where its owner allows that, the COMMIT goes with them. */
  async askLast(script: string): Promise<string> {
    if (!this.mayCommit) return this.ask(script);
    const reply = await this.ask(`${script}; COMMIT`);
    this.hasCommitted = true;
    return reply;
  }

  /** Runs the deferred checks of keys now. A table or its indexes cannot be altered while any are pending. */
  checkKeys(): Promise<void> {
    return this.run("SET CONSTRAINTS ALL IMMEDIATE; SET CONSTRAINTS ALL DEFERRED");
  }

  /** SQL that ends the transaction, for a script that goes on to begin another. */
  ending(): string {
    const sql = this.hasCommitted ? "" : "COMMIT;";
    this.hasCommitted = false;
    return sql;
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
    return (await this.query(text, values)).rows;
  }

  /** Puts a step off until the end of the transaction, so that its locks are held only for a moment. It is done once. */
  closeWith(step: (session: Session) => Promise<void>): void {
    this.closingSteps.add(step);
  }

  get hasClosingSteps(): boolean {
    return this.closingSteps.size > 0;
  }

  async runClosingSteps(): Promise<void> {
    for (const step of this.closingSteps) await step(this);
    this.closingSteps.clear();
  }

  private async query(text: string, values: unknown[]): Promise<pg.QueryResult> {
    const result = await this.send({ text, values, types: TYPES });
    currentAllowance()?.check();
    return result;
  }

  private async send(query: string | pg.QueryConfig): Promise<pg.QueryResult> {
    this.patience.signal?.throwIfAborted();
    return this.client.query(query);
  }
}
