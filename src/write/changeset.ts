/** The one place where a changeset is made: its number and row, its history, its rights and rules, and what the feed will say of it. */

import { signAs } from "../catalog/author.js";
import { followLayerInGrants } from "../catalog/users/grants.js";
import { grantsFor } from "../catalog/users/rights.js";
import type { Database } from "../db/database.js";
import type { DatasetRow } from "../db/schema/tables.js";
import type { Session } from "../db/session.js";
import { type Problem, refuseErrors } from "../problems/problem.js";
import type { EditResult } from "../requests/changeset.js";
import { findHeightClashes } from "../rules/heights.js";
import { type Enforced, impliedRules, mayHaveRules, type Violation } from "../rules/violations.js";
import { isIncidental, type SchemaStep, withoutMemo } from "../values/schema-changes.js";
import type { EditBuffer } from "./buffer/edit-buffer.js";
import { call } from "./buffer/loader.js";
import { Difference, type Numbering, numberingOf } from "./diff/difference.js";
import { editedIn, scopeOf } from "./diff/inspection.js";
import type { WriteSet } from "./diff/write-set.js";
import { findRivals } from "./drafts/rivals.js";
import { DraftSink } from "./drafts/sink.js";
import { type Bulk, changesetRow, type Entry, refuseFuture } from "./entry.js";
import { sendInOneCall } from "./one-call.js";
import { fillBuffer, type Named, readStart } from "./open-buffer.js";
import { checkProtection, layersWrittenBy } from "./protection.js";
import { RightsCheck } from "./rights/rights-check.js";
import { RuleCheck } from "./rule-check.js";
import { type Sink, TableSink } from "./sink.js";
import { joinResults, joinWriteSets, noResult, type Scope, storeLists } from "./tally.js";

/** The most features whose values one call of `_write_values` takes. */
const BATCH = 20_000;

/**
 * A changeset that is being written. It takes one edit buffer, several in turn, or rows in bulk, and ends with `close`.
 * It gets its row with its first write, so one that writes nothing leaves no trace.
 */
export class OpenChangeset {
  readonly id: number;
  readonly rights: RightsCheck;
  private hasRow = false;
  private bulk: Bulk | undefined;
  private result = noResult();
  private writeSet: WriteSet | undefined;
  /** Whether the row lacks something of the result or the write set. */
  private isRowBehind = false;
  private readonly rules: RuleCheck;
  private readonly sink: Sink;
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
    if (!dataset.draft) refuseFuture(entry.note);
    this.id = dataset.changeset + 1;
    this.rights = new RightsCheck(
      database.caller,
      dataset.name,
      entry.roles ?? [dataset.draft ? "contributor" : "editor"],
    );
    this.rules = new RuleCheck(session, dataset, entry);
    this.sink = dataset.draft ? new DraftSink(session, dataset, entry) : new TableSink(session, dataset, entry);
  }

  /**
   * Makes the row of a changeset whose caller writes tables itself, and sets ids aside for the features that it will load.
   * Its row has no write set, so every edit that is under way computes again.
   */
  async beginBulk(bulk: Bulk): Promise<void> {
    // Only an import into stored data goes on through buffers.
    if (!("loaded" in bulk) || this.id === 1) this.rights.requireAll("write in bulk");
    this.protect("profile" in bulk ? (this.dataset.protection ?? []).map(({ layer }) => layer ?? null) : []);
    this.bulk = bulk;
    this.rules.refitsFirst = true;
    if ("loaded" in bulk ? this.id === 1 : "profile" in bulk) this.checkEverywhere();
    await call(this.session, "_begin_changeset", [this.dataset.name, this.row(bulk)]);
  }

  /** Makes the row of a changeset that changes layers or fields. Every edit that is under way computes again. */
  async beginSchema(): Promise<void> {
    await this.rules.withdrawExceptions();
    this.writeSet = { nodes: [], edges: [], faces: [], features: [], keys: [], boxes: [], altersLayers: true };
    this.result.changeset = this.id;
    this.isRowBehind = true;
    await call(this.session, "_begin_changeset", [this.dataset.name, this.row({})]);
  }

  /** Notes what has been done to layers and fields, for the log, for undo and for readers of the past. */
  async record(steps: SchemaStep[]): Promise<void> {
    if (steps.length === 0) return;
    this.rights.requireLayers(steps.filter(({ memo }) => memo?.cause !== "source").map(({ layer }) => layer));
    this.protect(steps.map(({ layer }) => layer));
    this.steps.push(...steps);
    this.isRowBehind = true;
    if (this.isPreview) return;
    await this.rules.admit(steps);
    const schema_steps = JSON.stringify(this.steps);
    await this.session.db.updateTable("changeset").set({ schema_steps }).where("id", "=", this.id).execute();
  }

  /** Has grants follow a layer to its new name, or without one give it up. */
  async followInGrants(layer: string, to?: string): Promise<void> {
    // This takes the layer from its author too, and the lock on their row then holds off a revocation.
    const grants = grantsFor(this.database.caller?.grants ?? [], this.dataset.name);
    if (grants.some(({ layers }) => layers?.includes(layer))) await this.database.vet(this.session);
    await signAs(this.session, this.entry.note.author);
    await followLayerInGrants(this.session, this.dataset.name, layer, to);
  }

  /** As `writeValues`, for values that have only followed their field, and so stand under the rules as they did. */
  async rewriteValues(query: string, values: unknown[]): Promise<number[]> {
    const batches = await this.session.rows<{ ids: string }>(
      `SELECT to_json(_write_values($${values.length + 1}, ${this.id}, array_agg(id), array_agg(properties), array_agg(properties_text)))::text AS ids
      FROM (${query}) given GROUP BY id / ${BATCH}`,
      [...values, this.dataset.name],
    );
    const written = batches.flatMap(({ ids }): number[] => JSON.parse(ids));
    if (written.length > 0) this.rights.requireAll("rewrite the values of a field");
    return written;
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
    this.rules.include("everywhere");
  }

  /**
   * Gives features of one layer new properties, all in the database, and returns the ids of those that have changed.
   * `query` has the columns `id`, `properties` and `properties_text`. Requires: `beginBulk`, and the layer's fields hold the values.
   */
  async writeValues(layer: string, query: string, values: unknown[] = []): Promise<number[]> {
    const features = await this.rewriteValues(query, values);
    this.rules.include({ layers: [layer], edited: features });
    this.result.warnings.push(...(await findRivals(this.session, this.dataset, features)));
    return features;
  }

  /** Fills a new buffer, which sees all that has been written so far, and writes it. Only one is in memory at a time. */
  async edit<T>(work: (buffer: EditBuffer) => Promise<T>, named?: Named): Promise<T> {
    const start = await readStart(this.session, this.dataset.name, named);
    start.dataset.changeset = this.dataset.changeset;
    const { buffer, value } = await fillBuffer(this.database, this.session, start, work, named);
    const hasNewVersion = (id: number): boolean => id > this.dataset.last_feature || this.updated.has(id);
    const { rows } = await this.write(buffer, { ...numberingOf(start), hasNewVersion });
    for (const { id, change } of rows.history ?? []) if (change === "updated") this.updated.add(id);
    return value;
  }

  /** Writes a concluded buffer. If `isAll`, nothing else will be written, and the same statement checks the rules. */
  async write(buffer: EditBuffer, numbering: Numbering, isAll = false): Promise<Difference> {
    const { session, dataset, entry } = this;
    const difference = await this.sink.differenceOf(buffer, numbering);
    if (buffer.isAbandoned || (entry.unlessEmpty && difference.isEmpty)) return difference;
    await this.rights.judge(difference, dataset.changeset);
    this.protect(difference.changedLayers);
    if (!this.bulk) this.tally(difference);
    if (this.isPreview) return this.record(buffer.layers.made).then(() => difference);
    if (!this.hasRow) await this.rules.withdrawExceptions();
    await this.sink.prepare(difference);
    if (buffer.layers.altered.size > 0) await this.rules.refit();
    // Only primitives that are in the buffer can be checked by the statement that writes it.
    const checksNow = isAll && !buffer.frame.keepsGeometry;
    const violations = await this.send(difference, checksNow && mayHaveRules(dataset));
    await this.record(buffer.layers.made);
    if (checksNow) this.rules.found = violations;
    else await this.follow(difference);
    refuseErrors(await findHeightClashes(session, dataset, difference.redrawn));
    // Else the server would keep a note of every row until the end.
    if (this.bulk) await session.checkKeys();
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
    await this.rights.judge(difference, dataset.changeset);
    this.protect(difference.changedLayers);
    this.tally(difference);
    const payload = this.payload(difference, mayHaveRules(dataset));
    return (await sendInOneCall(session, difference, payload, before)) ? this.result : undefined;
  }

  /** Where it has written so far. Undefined if that is nowhere. */
  get scope(): Scope | "everywhere" | undefined {
    return this.rules.scope;
  }

  /** What the dataset's rules and these find, where the changeset has written. Everywhere, only these are checked. */
  violations(implied: Enforced[]): Promise<Violation[]> {
    return this.rules.violations(implied);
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
    if (this.bulk && this.dataset.protection) this.protect(await layersWrittenBy(session, this.id));
    await this.sink.close(this.id);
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

  private protect(layers: readonly (string | null)[]): void {
    checkProtection(this.dataset, this.entry, layers);
  }

  private tally({ result, writeSet }: Difference): void {
    const { idempotencyKey } = this.entry.note;
    this.result = { ...(this.hasRow ? joinResults(this.result, result) : result), changeset: this.id };
    this.writeSet = this.writeSet ? joinWriteSets(this.writeSet, writeSet) : { ...writeSet, idempotencyKey };
    this.isRowBehind = this.hasRow;
  }

  /** The changeset's row as JSON, for the statement that inserts it. */
  private row(more: object): string {
    this.hasRow = true;
    return changesetRow(this.id, this.entry, more);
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
      history: this.bulk && this.id === 1 && !dataset.draft ? undefined : rows.history,
      inspection: checksRules
        ? { implied: impliedRules(dataset), ...editedIn(difference), ...scopeOf(difference) }
        : undefined,
    });
    return this.hasRow ? change : `{"row":${this.row({ result, footprint: writeSet })},${change.slice(1)}`;
  }

  private async follow(difference: Difference): Promise<void> {
    const { scope, primitives } = await this.sink.follow(difference);
    if (mayHaveRules(this.dataset)) this.rules.include(editedIn(difference));
    if (scope) this.rules.include(scope);
    if (!primitives) return;
    this.result.primitives = primitives;
    this.isRowBehind = true;
  }

  private async enforceRules(refuse: (problems: Problem[]) => void): Promise<void> {
    const { result, rules } = this;
    const problems = await rules.enforce(this.id, refuse);
    if (rules.hasWithdrawnAdminExceptions) result.undoNeeds = "admin";
    result.warnings = result.warnings.concat(problems);
    this.isRowBehind ||= problems.length > 0 || result.undoNeeds !== undefined;
  }
}
