/** The one place where a changeset is made: its number and row, its history, its rules, and what the feed will say of it. */

import { noteColumns } from "../catalog/author.js";
import { saveLayer } from "../catalog/layers.js";
import type { Database } from "../db/database.js";
import type { ChangesetKind, DatasetRow } from "../db/schema/tables.js";
import type { Session } from "../db/session.js";
import { asBuffer } from "../geometry/byte-writer.js";
import { pathsOf } from "../geometry/shape.js";
import { type Problem, refuseErrors } from "../problems/problem.js";
import type { EditOptions, EditResult, ExceptionSpec, Note } from "../requests/changeset.js";
import { equipRules } from "../rules/equipment.js";
import { grantExceptions } from "../rules/exceptions.js";
import { checkRulesFit } from "../rules/fit.js";
import { findHeightClashes } from "../rules/heights.js";
import {
  describeViolations,
  type Enforced,
  findViolations,
  impliedRules,
  mayHaveRules,
  type Violation,
} from "../rules/violations.js";
import { checkWithdrawn, type RuleExceptions, undoExceptions } from "../rules/withdrawal.js";
import { stringifyJson } from "../values/json/stringify.js";
import { isIncidental, type SchemaStep, withoutMemo } from "../values/schema-changes.js";
import { storableJson } from "../values/storable-text.js";
import type { EditBuffer } from "./buffer/edit-buffer.js";
import { call } from "./buffer/loader.js";
import { Difference, type Numbering, numberingOf } from "./diff/difference.js";
import { editedIn, scopeOf } from "./diff/inspection.js";
import type { WriteSet } from "./diff/write-set.js";
import { conclude, openBuffer, readStart } from "./open-buffer.js";
import { joinResults, joinScopes, joinWriteSets, noResult, type Scope, storeLists } from "./tally.js";

/** What is recorded beside the change. */
export interface Entry extends Pick<EditOptions, "role" | "dryRun"> {
  kind: ChangesetKind;
  note: Note;
  /** A hash of the request, which tells a repeat from another request with the same idempotency key. */
  digest?: string;
  undoes?: number;
  derives?: string;
  exceptions?: ExceptionSpec[];
  /** Set if no changeset is wanted when nothing changes. */
  unlessEmpty?: true;
}

/** What the row of a bulk changeset says in place of listing what it wrote. */
type Bulk = { loaded: number } | { profile: string } | { repaired: number } | Record<string, never>;

/** Beyond these a buffer goes as parameters, which the server need not lex, and is never written twice for a rule's sake. */
const [MOST_WRITES, MOST_COORDINATES] = [2000, 20_000];

/** The most features whose values one call of `_write_values` takes. */
const BATCH = 20_000;

/** Whether `_edit_write` is all that a changeset of just this buffer needs, unless a rule finds something, and the buffer is small. */
export function fitsOneCall(
  { start: { dataset }, patch, frame, layers, identities, isAbandoned }: EditBuffer,
  entry: Entry,
): boolean {
  const hasExceptions = entry.exceptions?.length || (entry.undoes !== undefined && mayHaveRules(dataset));
  if (isAbandoned || entry.dryRun || entry.unlessEmpty || hasExceptions) return false;
  if (frame.keepsGeometry || layers.altered.size > 0 || dataset.z === "strict") return false;
  const { nodes, edges, faces, shapes } = patch;
  if ([nodes, edges, faces, shapes, identities].reduce((sum, { stored }) => sum + stored.size, 0) > MOST_WRITES)
    return false;
  const paths = [
    ...[...faces.stored.keys()].flatMap((id) => faces.find(id)?.polygon ?? []),
    ...[...shapes.stored.keys()].flatMap((id) => pathsOf(shapes.find(id)?.shape ?? null)),
  ];
  return paths.reduce((sum, { length }) => sum + length, 0) <= MOST_COORDINATES;
}

/** As `pg.escapeLiteral`, which goes character by character. */
const literal = (text: string): string => `E'${text.replaceAll("\\", "\\\\").replaceAll("'", "''")}'`;

/**
 * A changeset that is being written. It takes one edit buffer, several in turn, or rows in bulk, and ends with `close`.
 * It gets its row with its first write, so one that writes nothing leaves no trace.
 */
export class OpenChangeset {
  readonly id: number;
  private hasRow = false;
  private bulk: Bulk | undefined;
  private result = noResult();
  private writeSet: WriteSet | undefined;
  /** Whether the row lacks something of the result or the write set. */
  private isRowBehind = false;
  /** Where the rules are to be checked. */
  private scopes: Scope[] | "everywhere" = [];
  /** The violations, if the statement that wrote the only buffer has found them already. */
  private found: Violation[] | undefined;
  private withdrawn: RuleExceptions[] = [];
  private readonly steps: SchemaStep[] = [];
  /** The stored features to which a buffer has given a new version. */
  private readonly updated = new Set<number>();

  /** Requires: the session holds the dataset's lock, under which `dataset` was read, unless it is a preview, which writes nothing. */
  constructor(
    private readonly database: Database,
    readonly session: Session,
    readonly dataset: DatasetRow,
    private readonly entry: Entry,
    private readonly isPreview = false,
  ) {
    this.id = dataset.changeset + 1;
  }

  /**
   * Makes the row of a changeset whose caller writes tables itself, and sets ids aside for the features that it will load.
   * Its row has no write set, so every edit that is under way computes again.
   */
  async beginBulk(bulk: Bulk): Promise<void> {
    this.bulk = bulk;
    if ("loaded" in bulk ? this.id === 1 : "profile" in bulk) this.checkEverywhere();
    await call(this.session, "_begin_changeset", [this.dataset.name, this.row(bulk)]);
  }

  /** Makes the row of a changeset that changes layers or fields. Every edit that is under way computes again. */
  async beginSchema(): Promise<void> {
    this.withdrawn = await undoExceptions(this.session, this.dataset, this.entry);
    this.writeSet = { nodes: [], edges: [], faces: [], features: [], keys: [], boxes: [], altersLayers: true };
    this.result.changeset = this.id;
    this.isRowBehind = true;
    await call(this.session, "_begin_changeset", [this.dataset.name, this.row({})]);
  }

  /** Notes what has been done to layers and fields, for the log, for undo and for readers of the past. */
  async record(steps: SchemaStep[]): Promise<void> {
    if (steps.length === 0) return;
    this.steps.push(...steps);
    this.isRowBehind = true;
    if (this.isPreview) return;
    const schema_steps = JSON.stringify(this.steps);
    await this.session.db.updateTable("changeset").set({ schema_steps }).where("id", "=", this.id).execute();
  }

  /** As `writeValues`, for values that have only followed their field, and so stand under the rules as they did. */
  async rewriteValues(layer: string, query: string, values: unknown[]): Promise<number[]> {
    const scopes = this.scopes === "everywhere" ? this.scopes : [...this.scopes];
    const features = await this.writeValues(layer, query, values);
    this.scopes = scopes;
    return features;
  }

  /** Adds features that no buffer has written to the result. */
  listUpdated(features: { name: string; version: number }[]): void {
    for (const { name, version } of features) {
      this.result.updated.push(name);
      this.result.versions[name] = version;
    }
  }

  /** Has the profile's constraints checked on the whole dataset, and not only where buffers have written. */
  checkEverywhere(): void {
    this.scopes = "everywhere";
  }

  /**
   * Gives features of one layer new properties, all in the database, and returns the ids of those that have changed.
   * `query` has the columns `id`, `properties` and `properties_text`. Requires: `beginBulk`, and the layer's fields hold the values.
   */
  async writeValues(layer: string, query: string, values: unknown[] = []): Promise<number[]> {
    const [name, id] = [literal(this.dataset.name), this.id];
    const batches = await this.session.rows<{ ids: string }>(
      `SELECT to_json(_write_values(${name}, ${id}, array_agg(id), array_agg(properties), array_agg(properties_text)))::text AS ids
      FROM (${query}) given GROUP BY id / ${BATCH}`,
      values,
    );
    const features = batches.flatMap(({ ids }): number[] => JSON.parse(ids));
    if (this.scopes !== "everywhere") this.scopes.push({ layers: [layer], edited: features });
    return features;
  }

  /** Fills a new buffer, which sees all that has been written so far, and writes it. Only one is in memory at a time. */
  async edit<T>(work: (buffer: EditBuffer) => Promise<T>): Promise<T> {
    const start = await readStart(this.session, this.dataset.name);
    start.dataset.changeset = this.dataset.changeset;
    const buffer = await openBuffer(this.database, this.session, start);
    const value = await work(buffer);
    await conclude(buffer);
    const hasNewVersion = (id: number): boolean => id > this.dataset.last_feature || this.updated.has(id);
    const { rows } = await this.write(buffer, { ...numberingOf(start), hasNewVersion });
    for (const { id, change } of rows.history ?? []) if (change === "updated") this.updated.add(id);
    return value;
  }

  /** Writes a concluded buffer. If `isAll`, nothing else will be written, and the same statement checks the rules. */
  async write(buffer: EditBuffer, numbering: Numbering, isAll = false): Promise<Difference> {
    const { session, dataset, entry } = this;
    const difference = new Difference(buffer, numbering);
    if (buffer.isAbandoned || (entry.unlessEmpty && difference.isEmpty)) return difference;
    if (!this.bulk) this.tally(difference);
    if (this.isPreview) return this.record(buffer.layers.made).then(() => difference);
    if (!this.hasRow) this.withdrawn = await undoExceptions(session, dataset, entry);
    for (const name of buffer.layers.altered) await saveLayer(session, { ...buffer.layers.get(name), lastKey: 0 });
    if (buffer.layers.altered.size > 0) await this.refitRules();
    // Only primitives that are in the buffer can be checked by the statement that writes it.
    const checksNow = isAll && !buffer.frame.keepsGeometry;
    const violations = await this.send(difference, checksNow && mayHaveRules(dataset));
    await this.record(buffer.layers.made);
    if (checksNow) this.found = violations;
    else await this.follow(difference);
    refuseErrors(await findHeightClashes(session, dataset, difference.redrawn));
    // Else the server would keep a note of every row until the end.
    if (this.bulk) await session.run("SET CONSTRAINTS ALL IMMEDIATE; SET CONSTRAINTS ALL DEFERRED");
    return difference;
  }

  /**
   * Does `write` and `close` in one call, which takes the lock itself, and commits if the session may. `before` begins its transaction, unless that holds the lock.
   * Undefined if the lock is taken, the dataset has changed, or a rule finds something. Then nothing is written, and this changeset is spent.
   * Requires: `fitsOneCall`.
   */
  async writeAtOnce(buffer: EditBuffer, numbering: Numbering, before?: string): Promise<EditResult | undefined> {
    const { session, dataset } = this;
    const difference = new Difference(buffer, numbering);
    this.tally(difference);
    const payload = this.payload(difference, mayHaveRules(dataset));
    const seen = before === undefined ? "NULL" : literal(buffer.start.rowVersion);
    const texts = [literal(dataset.name), seen, literal(buffer.start.schema), literal(payload)];
    const wkb = `decode('${asBuffer(difference.wkb.written()).toString("hex")}', 'hex')`;
    const reply = await session.askLast(`${before ?? ""} SELECT _edit_at_once(${texts.join()}, ${wkb})::text AS reply`);
    return reply === "true" ? this.result : undefined;
  }

  /** Where it has written so far. Undefined if that is nowhere. */
  get scope(): Scope | "everywhere" | undefined {
    const { scopes } = this;
    return scopes === "everywhere" ? scopes : scopes.length > 0 ? joinScopes(scopes) : undefined;
  }

  /** What the dataset's rules and these find, where the changeset has written. Everywhere, only these are checked. */
  async violations(implied: Enforced[]): Promise<Violation[]> {
    const { session, scope } = this;
    if (scope === "everywhere") return implied.length > 0 ? findViolations(session, { implied, rule: 0 }) : [];
    if (!scope) return [];
    if (this.bulk) await this.refitRules();
    return findViolations(session, { implied, ...scope });
  }

  /** Adds features that buffers have made to the count of a bulk load. */
  async countLoaded(count: number): Promise<void> {
    if (!this.bulk) return;
    await this.session.db
      .updateTable("changeset")
      .set((eb) => ({ loaded: eb("loaded", "+", count) }))
      .where("id", "=", this.id)
      .execute();
  }

  /** Holds the whole to the rules, and completes its row. After a dry run, the transaction rolls back. */
  async close(refuse: (problems: Problem[]) => void = refuseErrors): Promise<EditResult> {
    const { session, result, entry } = this;
    if (entry.dryRun) session.isDiscarded = true;
    if (this.steps.length > 0) result.schema = this.steps.map(withoutMemo);
    if (!this.steps.every(isIncidental)) result.undoNeeds = "admin";
    if (!this.hasRow) return { ...result, changeset: null };
    await this.enforceRules(refuse);
    if (this.bulk) result.adjusted = await storeLists(session, this.id);
    else if (this.isRowBehind) {
      const row = { result: JSON.stringify(result), footprint: JSON.stringify(this.writeSet) };
      await session.db.updateTable("changeset").set(row).where("id", "=", this.id).execute();
    }
    return { ...result, changeset: entry.dryRun ? null : this.id };
  }

  /** After `close`: keeps an import's own result, for a repeat with the same idempotency key. It is text, since jsonb would reorder it. */
  async keepReceipt(receipt: object): Promise<void> {
    if (this.entry.note.idempotencyKey === undefined) return;
    await this.session.rows(
      "UPDATE changeset SET result = result || jsonb_build_object('changeset', id, 'import', $2::text) WHERE id = $1",
      [this.id, JSON.stringify(receipt)],
    );
  }

  private tally({ result, writeSet }: Difference): void {
    const { idempotencyKey } = this.entry.note;
    this.result = { ...(this.hasRow ? joinResults(this.result, result) : result), changeset: this.id };
    this.writeSet = this.writeSet ? joinWriteSets(this.writeSet, writeSet) : { ...writeSet, idempotencyKey };
    this.isRowBehind = this.hasRow;
  }

  /** The changeset's row as JSON, for the statement that inserts it. */
  private row(more: object): string {
    const { kind, note, digest, undoes, derives } = this.entry;
    const { idempotencyKey: idempotency_key, metadata } = note;
    const row = JSON.stringify({
      id: this.id,
      kind,
      ...noteColumns(note),
      undoes,
      derives,
      idempotency_key,
      digest,
      ...more,
    });
    this.hasRow = true;
    // Only the metadata can hold a bigint, or text that jsonb refuses.
    return metadata === undefined ? row : `{"metadata":${storableJson(stringifyJson(metadata))},${row.slice(1)}`;
  }

  private async send(difference: Difference, checksRules: boolean): Promise<Violation[]> {
    const values = [this.dataset.name, this.payload(difference, checksRules), difference.wkb.written()];
    return (await call<Violation[] | null>(this.session, "_edit_write", values)) ?? [];
  }

  /** The argument `d` of `_edit_write`. */
  private payload(difference: Difference, checksRules: boolean): string {
    const { dataset, result, writeSet } = this;
    const { rows, counters, sameShapes } = difference;
    const change = JSON.stringify({
      changeset: this.id,
      counters,
      sameShapes,
      isPlanar: !difference.buffer.frame.keepsGeometry,
      ...rows,
      // A first load copies nothing into history.
      history: this.bulk && this.id === 1 ? undefined : rows.history,
      inspection: checksRules
        ? { implied: impliedRules(dataset), ...editedIn(difference), ...scopeOf(difference) }
        : undefined,
    });
    return this.hasRow ? change : `{"row":${this.row({ result, footprint: writeSet })},${change.slice(1)}`;
  }

  private async follow(difference: Difference): Promise<void> {
    const { scope, primitives } = await difference.buffer.writer.follow(difference, this.dataset);
    if (this.scopes !== "everywhere" && mayHaveRules(this.dataset)) this.scopes.push(editedIn(difference));
    if (scope && this.scopes !== "everywhere") this.scopes.push(scope);
    if (!primitives) return;
    this.result.primitives = primitives;
    this.isRowBehind = true;
  }

  /** Filters and indexes depend on the types of fields, which an edit can widen. */
  private async refitRules(): Promise<void> {
    if (this.dataset.last_rule === 0) return;
    await checkRulesFit(this.session);
    await equipRules(this.session);
  }

  private async enforceRules(refuse: (problems: Problem[]) => void): Promise<void> {
    const { session, dataset, entry, result, withdrawn } = this;
    if (this.scopes === "everywhere") refuse(await findHeightClashes(session, dataset));
    const violations = this.found ?? (mayHaveRules(dataset) ? await this.violations(impliedRules(dataset)) : []);
    const request = { ...entry, changeset: this.id, author: entry.note.author };
    const { left, warnings } = await grantExceptions(session, violations, request);
    const problems = [...(await describeViolations(session, dataset, left, entry.kind !== "promote")), ...warnings];
    refuse(problems);
    await checkWithdrawn(session, dataset, withdrawn);
    if (withdrawn.some(({ rule }) => rule.exceptionsBy === "admin")) result.undoNeeds = "admin";
    result.warnings = result.warnings.concat(problems);
    this.isRowBehind ||= problems.length > 0 || result.undoNeeds !== undefined;
  }
}
