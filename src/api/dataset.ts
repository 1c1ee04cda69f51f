import type { Readable, Writable } from "node:stream";
import type { AuditResult } from "../audit/audit.js";
import { type AuditRun, listRuns } from "../audit/runs.js";
import { type DatasetInfo, describeDataset, lockDataset } from "../catalog/datasets.js";
import { createDraft, type DraftInfo, listDrafts } from "../catalog/drafts/drafts.js";
import { grantAccess, revokeAccess } from "../catalog/grants.js";
import type { CleanResult } from "../commands/clean/clean.js";
import type { AdjustResult } from "../commands/edit/adjustment.js";
import type { PromoteResult } from "../commands/promote/promote.js";
import type { ProtectResult } from "../commands/protect/protect.js";
import type { PruneResult } from "../commands/prune/prune.js";
import type { RepairResult } from "../commands/repair/repair.js";
import type { DueResult } from "../commands/review/due.js";
import type { UpdateOptions, UpdateResult } from "../commands/update/options.js";
import { requireDataset } from "../db/catalogue.js";
import type { Database } from "../db/database.js";
import { type DatasetRow, schemaOf } from "../db/schema/tables.js";
import type { Session } from "../db/session.js";
import { requirePlanar, requireStructure } from "../profiles/profiles.js";
import type { Diff } from "../read/diff/diff.js";
import type { DumpResult } from "../read/dump/dump.js";
import type { ExportOptions, ExportResult, TopologyTarget } from "../read/export/options.js";
import { followChanges, type LogEntry, readLog } from "../read/history.js";
import { type Relative, readLineage } from "../read/lineage.js";
import type { Read } from "../read/relations/ask.js";
import { VIEW_OPTIONS } from "../read/routes/options.js";
import type { Changeset, EditOptions, EditResult, ExceptionSpec, Note } from "../requests/changeset.js";
import { checked } from "../requests/check.js";
import type { Given, Moment } from "../requests/kinds.js";
import type { AdjustOptions } from "../requests/options/adjust.js";
import { DUMP_OPTIONS, GRANT_OPTIONS, type GrantOptions } from "../requests/options/datasets.js";
import {
  DRAFT_LIST_OPTIONS,
  type DraftListOptions,
  FROM_DATASET,
  type FromDataset,
  NEW_DRAFT_OPTIONS,
  type NewDraftOptions,
} from "../requests/options/drafts.js";
import {
  CHANGES_OPTIONS,
  type ChangesOptions,
  DIFF_OPTIONS,
  type DiffOptions,
  type FullAuditOptions,
  LINEAGE_OPTIONS,
  type LineageOptions,
  LOG_OPTIONS,
  type LogOptions,
  RUNS_OPTIONS,
} from "../requests/options/reads.js";
import { DUE_OPTIONS, type DueOptions, PROTECT_OPTIONS, type ProtectOptions } from "../requests/options/review.js";
import {
  CLEAN_OPTIONS,
  type CleanOptions,
  DISSOLVE_OPTIONS,
  type DissolveOptions,
  EXCEPTION_OPTIONS,
  PROMOTE_OPTIONS,
  PRUNE_OPTIONS,
  type PromoteOptions,
  type PruneOptions,
  REPAIR_OPTIONS,
  type RepairOptions,
  WRITE_OPTIONS,
  type WriteOptions,
} from "../requests/options/writes.js";
import type { RuleException } from "../rules/exceptions.js";
import type { AddRuleOptions, RuleSpec } from "../rules/options.js";
import type { AddedRule, Rule, RuleReference } from "../rules/rules.js";
import { checkDraftName, checkName } from "../values/names.js";
import { Draft } from "./draft.js";
import { Schema } from "./schema.js";

// The larger modules are loaded when they are first called, so that a command starts quickly.

/** One topology, with its layers. Each call works on one snapshot of it. */
export class Dataset extends Schema {
  readonly name: string;
  readonly #database: Database;
  readonly #read: Read;

  /** @internal */
  constructor(anywhere: Database, name: string) {
    const database = anywhere.at(name);
    const read: Read = (work, structured) =>
      database.view(name, async (session) => {
        const dataset = await requireDataset(session, name);
        if (structured) requireStructure(dataset, structured);
        return work(session, dataset);
      });
    super(read, database, name);
    this.#read = read;
    this.name = name;
    this.#database = database;
  }

  info(): Promise<DatasetInfo> {
    return this.#read(describeDataset);
  }

  /** Commits all of a changeset or none of it. Any number of processes may edit at once. */
  async edit(changeset: Changeset, options: EditOptions = {}): Promise<EditResult> {
    const { EDIT_OPTIONS } = await import("../requests/changeset.js");
    const { editDataset } = await import("../commands/edit/edit.js");
    return editDataset(this.#database, this.name, changeset, checked(options, EDIT_OPTIONS));
  }

  /** Gives many features of a layer new values, in one changeset: the same for all that meet a condition, or each its row of a CSV file. */
  async update(layer: string, options: UpdateOptions): Promise<UpdateResult> {
    const { updateLayer } = await import("../commands/update/update.js");
    return updateLayer(this.#database, this.name, String(layer), options);
  }

  /** Moves the corners that a CSV file lists, all at once and in one changeset, and reports the areas before and after. */
  async adjust(source: string | Readable, options: AdjustOptions = {}): Promise<AdjustResult> {
    const { ADJUST_OPTIONS } = await import("../requests/options/adjust.js");
    const { adjustDataset } = await import("../commands/edit/adjustment.js");
    return adjustDataset(this.#database, this.name, source, checked(options, ADJUST_OPTIONS));
  }

  /** Commits a new changeset that takes an old one back. */
  async undo(changeset: number, options: Note & EditOptions & FromDataset = {}): Promise<EditResult> {
    const { EDIT_OPTIONS, NOTE } = await import("../requests/changeset.js");
    checked(options, { ...EDIT_OPTIONS, ...NOTE, ...FROM_DATASET });
    const { undoChangeset, undoInDraft } = await import("../commands/undo/undo.js");
    return (options.fromDataset ? undoInDraft : undoChangeset)(this.#database, this.name, changeset, options);
  }

  /** The changesets, newest first, or with `after` oldest first. */
  async log(options: LogOptions = {}): Promise<LogEntry[]> {
    checked(options, LOG_OPTIONS);
    return this.#read((session, dataset) => readLog(session, dataset, options));
  }

  /** The features that one came from and that came from it, nearest first. It may be retired. What was undone is left out. */
  async lineage(feature: string, options: LineageOptions = {}): Promise<Relative[]> {
    checked(options, LINEAGE_OPTIONS);
    return this.#read((session) => readLineage(session, String(feature), options));
  }

  /** The features that differ between the state that changeset `from` left and the newest, or that of `to`. */
  async diff(from: Moment, options: DiffOptions = {}): Promise<Diff> {
    const { report = [], overwrite } = checked(options, DIFF_OPTIONS);
    const { readDiff } = await import("../read/diff/diff.js");
    const { checkReportPath, writeDiffReport } = await import("../read/diff/report.js");
    const paths = [report].flat();
    paths.forEach(checkReportPath);
    const { diff, dataset } = await this.#read(async (session, dataset) => ({
      diff: await readDiff(session, dataset, from, options),
      dataset,
    }));
    const title = `${this.name}, from changeset ${diff.from} to ${diff.to}`;
    for (const path of paths) await writeDiffReport(path, { ...diff, title }, dataset, overwrite);
    return diff;
  }

  /** The changesets in order, as they are committed. It carries on after a lost connection, without gap or repeat. */
  changes(options: ChangesOptions = {}): AsyncGenerator<LogEntry, void> {
    return followChanges(this.#database, this.name, checked(options, CHANGES_OPTIONS));
  }

  /** Starts a draft from the dataset as it is now. */
  async createDraft(name: string, options: NewDraftOptions = {}): Promise<Draft> {
    const { lockTimeout, ...note } = checked(options, NEW_DRAFT_OPTIONS);
    const draft = this.draft(name);
    await this.#locked((session, dataset) => createDraft(session, dataset, name, note), lockTimeout);
    return draft;
  }

  /** If there is no such draft, its methods fail with `unknown-draft`. */
  draft(name: string): Draft {
    return new Draft(this.#database, this.name, checkDraftName(name), (database) => new Dataset(database, this.name));
  }

  /** Oldest first. */
  async drafts(options: DraftListOptions = {}): Promise<DraftInfo[]> {
    const { all } = checked(options, DRAFT_LIST_OPTIONS);
    return this.#read((session) => listDrafts(session, all));
  }

  /** Merges the approved drafts whose date has come, oldest date first. One that is refused has its `error`, and holds up no other. */
  async mergeDueDrafts(options: DueOptions = {}): Promise<DueResult[]> {
    checked(options, DUE_OPTIONS);
    const results: DueResult[] = [];
    for (const due of await this.#read((await import("../commands/review/due.js")).listDue)) {
      const result = await this.draft(due.name).mergeIfDue(due, options);
      if (result) results.push(result);
    }
    return results;
  }

  /** Moves it to another profile, and structures it if need be. It does all of that or nothing. */
  async promote(profile: string, options: PromoteOptions = {}): Promise<PromoteResult> {
    checked(options, PROMOTE_OPTIONS);
    const { promoteDataset } = await import("../commands/promote/promote.js");
    return promoteDataset(this.#database, this.name, String(profile), options);
  }

  /** Makes a layer of the unions of another's areas, which every later commit keeps current. */
  async dissolve(layer: string, options: DissolveOptions): Promise<EditResult> {
    const given = checked(options, DISSOLVE_OPTIONS);
    const { dissolveLayer } = await import("../commands/dissolve/dissolve.js");
    return dissolveLayer(this.#database, this.name, layer, given);
  }

  /** Deletes the features of a derived layer, and no longer keeps it. */
  async dropDerived(layer: string, options: WriteOptions = {}): Promise<EditResult> {
    const { dropDerivedLayer } = await import("../commands/dissolve/dissolve.js");
    return dropDerivedLayer(this.#database, this.name, layer, checked(options, WRITE_OPTIONS));
  }

  /** Makes or replaces the view `network_NAME`, which pgRouting takes as it is. `as` is by default the layer's name. */
  async network(layer: string, options: Given<typeof VIEW_OPTIONS> = {}): Promise<{ view: string }> {
    const { as, ...kept } = checked(options, VIEW_OPTIONS);
    const network = { name: checkName(as ?? layer, "network"), layer, options: kept };
    const { checkNetwork } = await import("../read/routes/view.js");
    await this.#read((session, dataset) => {
      requirePlanar(dataset, "networks");
      return checkNetwork(session, layer, options);
    });
    const { saveNetwork } = await import("../catalog/networks.js");
    const name = await this.#locked((session) => saveNetwork(session, network));
    return { view: `${schemaOf(this.name)}.${name}` };
  }

  /** Lets a database role read all of the dataset, also the layers that it gets later, and with `write` update their fields in SQL. */
  async grant(role: string, options: GrantOptions = {}): Promise<void> {
    const given = checked(options, GRANT_OPTIONS);
    return this.#locked((session, dataset) => grantAccess(session, dataset, String(role), given));
  }

  /** Takes both rights away, or with `write` only that to update. */
  async revoke(role: string, options: GrantOptions = {}): Promise<void> {
    const given = checked(options, GRANT_OPTIONS);
    return this.#locked((session, dataset) => revokeAccess(session, dataset, String(role), given));
  }

  /** Lets it, or some layers, change only by the merge of a draft that has enough approvals. With `off` it lifts that. */
  async protect(options: ProtectOptions = {}): Promise<ProtectResult> {
    const { protectDataset } = await import("../commands/protect/protect.js");
    return protectDataset(this.#database, this.name, checked(options, PROTECT_OPTIONS));
  }

  async rules(): Promise<Rule[]> {
    const { listRules } = await import("../rules/rules.js");
    return this.#read(listRules);
  }

  /** Refused, with the list in the error's `findings`, if the data breaks it. */
  async addRule(rule: RuleSpec, options: AddRuleOptions = {}): Promise<AddedRule> {
    const { ADD_RULE_OPTIONS, RULE_SPEC } = await import("../rules/options.js");
    const { addRule } = await import("../rules/rules.js");
    const spec = checked(rule, RULE_SPEC);
    checked(options, ADD_RULE_OPTIONS);
    return this.#locked((session, dataset) => addRule(session, dataset, spec, options), options.lockTimeout);
  }

  /** Its exceptions go with it. */
  async dropRule(rule: RuleReference): Promise<Rule> {
    const { dropRule } = await import("../rules/rules.js");
    return this.#locked((session) => dropRule(session, rule));
  }

  async exceptions(): Promise<RuleException[]> {
    const { listExceptions } = await import("../rules/exceptions.js");
    return this.#read((session) => listExceptions(session));
  }

  /** Lets violations of a rule stand. A changeset can do the same for those that it makes. */
  async addException(exception: ExceptionSpec, options: { author?: string } = {}): Promise<RuleException[]> {
    const { checkExceptionForm } = await import("../requests/validate.js");
    const { addException } = await import("../rules/exceptions.js");
    checkExceptionForm(exception);
    checked(options, EXCEPTION_OPTIONS);
    return this.#locked((session, dataset) => addException(session, dataset, exception, options.author));
  }

  async dropException(id: number): Promise<void> {
    const { dropException } = await import("../rules/exceptions.js");
    return this.#locked((session, dataset) => dropException(session, dataset, id));
  }

  /** Checks every invariant, the profile and the rules. Damage is a finding, not an exception. */
  async audit(options: FullAuditOptions = {}): Promise<AuditResult> {
    const { Auditor } = await import("./audits.js");
    return new Auditor(this.#database, options).one(this.name);
  }

  /** The audits that are kept, newest first. */
  async audits(options: { limit?: number } = {}): Promise<AuditRun[]> {
    const { limit = 100 } = checked(options, RUNS_OPTIONS);
    return this.#read((session) => listRuns(session, limit));
  }

  /** Says how it would mend damage, and with `apply` does so. */
  async repair(options: RepairOptions = {}): Promise<RepairResult> {
    const given = checked(options, REPAIR_OPTIONS);
    const { repairDataset } = await import("../commands/repair/repair.js");
    return repairDataset(this.#database, this.name, given);
  }

  /** Says which earlier states would be dropped from history, and with `apply` drops them. The log and lineage stay. */
  async prune(options: PruneOptions): Promise<PruneResult> {
    const { pruneHistory } = await import("../commands/prune/prune.js");
    return pruneHistory(this.#database, this.name, checked(options, PRUNE_OPTIONS));
  }

  /** Says how it would rid a layer of overlaps, sliver gaps, overshoots and undershoots, and with `apply` does so. */
  async clean(layer: string, options: CleanOptions = {}): Promise<CleanResult> {
    const { cleanLayer } = await import("../commands/clean/clean.js");
    return cleanLayer(this.#database, this.name, layer, checked(options, CLEAN_OPTIONS));
  }

  /** Writes to a file, a stream or a new topology of PostGIS. A file appears whole or not at all. A stream is left open. */
  async export(target: string | Writable | TopologyTarget, options: ExportOptions = {}): Promise<ExportResult> {
    const { exportDataset } = await import("../read/export/export.js");
    return exportDataset(this.#database, this.name, target, options);
  }

  /** Writes all of the dataset, with its history and rules, for `Store.restore`. */
  async dump(target: string | Writable, options: { overwrite?: boolean } = {}): Promise<DumpResult> {
    const { dumpDataset } = await import("../read/dump/dump.js");
    return dumpDataset(this.#database, this.name, target, checked(options, DUMP_OPTIONS).overwrite);
  }

  #locked<T>(work: (session: Session, dataset: DatasetRow) => Promise<T>, seconds?: number): Promise<T> {
    return this.#database.write(this.name, async (session) =>
      work(session, await lockDataset(session, this.name, seconds)),
    );
  }
}
