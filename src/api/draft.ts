import type { Readable, Writable } from "node:stream";
import { closeDraft, type DraftInfo, describeDraft, lockDraft } from "../catalog/drafts/drafts.js";
import { type DraftView, makeViews } from "../catalog/drafts/views.js";
import type { CleanResult } from "../commands/clean/clean.js";
import type { AdjustResult } from "../commands/edit/adjustment.js";
import type { ImportSource } from "../commands/import/import.js";
import type { ImportOptions, ImportResult } from "../commands/import/options.js";
import type { DraftDiff } from "../commands/review/diff.js";
import type { DueDraft, DueResult } from "../commands/review/due.js";
import type { MergeResult } from "../commands/review/merge.js";
import type { DraftAddress } from "../commands/review/turn.js";
import type { DraftUpdate } from "../commands/review/update.js";
import type { UpdateOptions, UpdateResult } from "../commands/update/options.js";
import type { Database } from "../db/database.js";
import type { Session } from "../db/session.js";
import type { ExportOptions, ExportResult, TopologyTarget } from "../read/export/options.js";
import type { LogEntry } from "../read/history.js";
import type { Changeset, EditOptions, EditResult, Note } from "../requests/changeset.js";
import { checked } from "../requests/check.js";
import type { AdjustOptions } from "../requests/options/adjust.js";
import { DRAFT_OPTIONS, type DraftOptions, type FromDataset } from "../requests/options/drafts.js";
import type { ChangesOptions, LogOptions, NeighborOptions } from "../requests/options/reads.js";
import {
  APPROVE_OPTIONS,
  type ApproveOptions,
  DRAFT_DIFF_OPTIONS,
  type DraftDiffOptions,
  type DueOptions,
  MERGE_OPTIONS,
  type MergeOptions,
  RESOLVE_OPTIONS,
  type ResolveOptions,
  SUBMIT_OPTIONS,
  type SubmitOptions,
} from "../requests/options/review.js";
import type { CleanOptions } from "../requests/options/writes.js";
import type { Dataset } from "./dataset.js";
import { enterDraft } from "./enter-draft.js";
import type { Neighbor } from "./relations.js";

/**
 * A change in preparation. It shows the dataset as of its base, with its own changes, and edits and reads as a dataset does.
 * Its changesets are numbered from 1.
 */
export class Draft {
  readonly name: string;
  /** The name of its dataset. */
  readonly dataset: string;
  /** That of the dataset itself, and the same in the draft. */
  readonly #database: Database;
  readonly #entered: Database;
  readonly #open: (database: Database) => Dataset;
  readonly #own: Dataset;

  /** @internal */
  constructor(database: Database, dataset: string, name: string, open: (database: Database) => Dataset) {
    this.name = name;
    this.dataset = dataset;
    this.#database = database.inDraft(undefined);
    this.#entered = enterDraft(database, dataset, name);
    this.#open = open;
    this.#own = open(this.#entered);
  }

  info(): Promise<DraftInfo> {
    return this.#database.view(this.dataset, (session) => describeDraft(session, this.name));
  }

  /** Takes every operation on features. No rule refuses it. */
  edit(changeset: Changeset, options: EditOptions = {}): Promise<EditResult> {
    return this.#own.edit(changeset, options);
  }

  /** Brings it up to the dataset's present. It is refused with `merge-conflict` if the two do not go together. */
  update(options?: DraftOptions): Promise<DraftUpdate>;
  /** Gives many features of a layer new values, as in a dataset. */
  update(layer: string, options: UpdateOptions): Promise<UpdateResult>;
  async update(first: string | DraftOptions = {}, options: UpdateOptions = {}): Promise<DraftUpdate | UpdateResult> {
    if (typeof first === "string") return this.#own.update(first, options);
    const { updateDraft } = await import("../commands/review/update.js");
    return updateDraft(this.#address, checked(first, DRAFT_OPTIONS));
  }

  adjust(corners: string | Readable, options: AdjustOptions = {}): Promise<AdjustResult> {
    return this.#own.adjust(corners, options);
  }

  /** Takes back one of the draft's own changesets, or with `fromDataset` one of the dataset's. */
  undo(changeset: number, options: Note & EditOptions & FromDataset = {}): Promise<EditResult> {
    return this.#own.undo(changeset, options);
  }

  async import(
    sources: ImportSource | ImportSource[],
    options: Omit<ImportOptions, "draft" | "server"> = {},
  ): Promise<ImportResult> {
    checked(options, (await import("../commands/import/options.js")).IMPORT_OPTIONS);
    const { importFiles } = await import("../commands/import/import.js");
    return importFiles(this.#entered, this.dataset, [sources].flat(), options);
  }

  clean(layer: string, options: CleanOptions = {}): Promise<CleanResult> {
    return this.#own.clean(layer, options);
  }

  export(target: string | Writable | TopologyTarget, options: ExportOptions = {}): Promise<ExportResult> {
    return this.#own.export(target, options);
  }

  /** Its own changesets. They can still be listed once it is merged or discarded. */
  log(options: LogOptions = {}): Promise<LogEntry[]> {
    return this.#open(this.#entered.inDraft({ ...this.#entered.draft, name: this.name, mayBeClosed: true })).log(
      options,
    );
  }

  changes(options: ChangesOptions = {}): AsyncGenerator<LogEntry, void> {
    return this.#own.changes(options);
  }

  /** In a 2D dataset. */
  neighbors(feature: string, options: NeighborOptions = {}): Promise<Neighbor[]> {
    return this.#own.neighbors(feature, options);
  }

  /** Makes a view of each layer that takes INSERT, UPDATE and DELETE. They go when the draft is merged or discarded. */
  async views(options: DraftOptions = {}): Promise<DraftView[]> {
    return this.#write(options, async (session) =>
      makeViews(session, this.dataset, await lockDraft(session, this.name)),
    );
  }

  /** What it changes, and the conflicts and findings that would refuse its merge today. */
  async diff(options: DraftDiffOptions = {}): Promise<DraftDiff> {
    const { diffDraft } = await import("../commands/review/diff.js");
    return diffDraft(this.#address, checked(options, DRAFT_DIFF_OPTIONS));
  }

  /** Settles the conflicts that name a feature. Once none is left, the draft is updated. */
  async resolve(feature: string, options: ResolveOptions): Promise<DraftUpdate> {
    const { resolveConflicts } = await import("../commands/review/update.js");
    return resolveConflicts(this.#address, String(feature), checked(options, RESOLVE_OPTIONS));
  }

  /** Hands it in for review. It is refused if it has conflicts or findings. */
  async submit(options: SubmitOptions = {}): Promise<DraftInfo> {
    const { submitDraft } = await import("../commands/review/review.js");
    return submitDraft(this.#address, checked(options, SUBMIT_OPTIONS));
  }

  /** The approval holds for as long as its difference stays the same. Who has edited it may not approve it. */
  async approve(options: ApproveOptions = {}): Promise<DraftInfo> {
    const { approveDraft } = await import("../commands/review/review.js");
    return approveDraft(this.#address, checked(options, APPROVE_OPTIONS));
  }

  /** @internal */
  async mergeIfDue(due: DueDraft, options: DueOptions): Promise<DueResult | undefined> {
    return (await import("../commands/review/due.js")).mergeDue(this.#address, due, options);
  }

  /** Sends it back to its authors, with the message as a comment. */
  async return(options: DraftOptions = {}): Promise<DraftInfo> {
    const { returnDraft } = await import("../commands/review/review.js");
    return returnDraft(this.#address, checked(options, DRAFT_OPTIONS));
  }

  /** Commits it to the dataset as one changeset, with what has been done there since its base. */
  async merge(options: MergeOptions = {}): Promise<MergeResult> {
    const { mergeDraft } = await import("../commands/review/merge.js");
    return mergeDraft(this.#address, checked(options, MERGE_OPTIONS));
  }

  /** Drops its changes for good, and frees its name and the keys that it has given. */
  async discard(options: DraftOptions = {}): Promise<DraftInfo> {
    return this.#write(options, async (session) => {
      await closeDraft(session, await lockDraft(session, this.name), "discarded", options);
      return describeDraft(session, this.name);
    });
  }

  get #address(): DraftAddress {
    const settle = (): Promise<void> => this.#entered.read(this.dataset, async () => undefined);
    return { database: this.#database, dataset: this.dataset, name: this.name, settle };
  }

  #write<T>(options: DraftOptions, work: (session: Session) => Promise<T>): Promise<T> {
    return this.#database.write(this.dataset, work, checked(options, DRAFT_OPTIONS).lockTimeout);
  }
}
