import type { AdjustOptions } from "../requests/options/adjust.js";
import type { Readable, Writable } from "node:stream";
import { closeDraft, type DraftInfo, describeDraft, lockDraft } from "../catalog/drafts/drafts.js";
import { type DraftView, makeViews } from "../catalog/drafts/views.js";
import type { CleanResult } from "../commands/clean/clean.js";
import type { ImportSource } from "../commands/import/import.js";
import type { ImportOptions, ImportResult } from "../commands/import/options.js";
import type { UpdateOptions, UpdateResult } from "../commands/update/options.js";
import type { Database } from "../db/database.js";
import type { Session } from "../db/session.js";
import type { ExportOptions, ExportResult, TopologyTarget } from "../read/export/options.js";
import type { LogEntry } from "../read/history.js";
import type { Changeset, EditOptions, EditResult, Note } from "../requests/changeset.js";
import { checked } from "../requests/check.js";
import { DRAFT_OPTIONS, type DraftOptions } from "../requests/options/drafts.js";
import type { ChangesOptions, LogOptions, NeighborOptions } from "../requests/options/reads.js";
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

  update(layer: string, options: UpdateOptions): Promise<UpdateResult> {
    return this.#own.update(layer, options);
  }

  adjust(corners: string | Readable, options: AdjustOptions = {}): ReturnType<Dataset["adjust"]> {
    return this.#own.adjust(corners, options);
  }

  /** Takes back one of the draft's own changesets. */
  undo(changeset: number, options: Note & EditOptions = {}): Promise<EditResult> {
    return this.#own.undo(changeset, options);
  }

  async import(
    sources: ImportSource | ImportSource[],
    options: Omit<ImportOptions, "draft"> = {},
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

  /** Drops its changes for good, and frees its name and the keys that it has given. */
  async discard(options: DraftOptions = {}): Promise<DraftInfo> {
    return this.#write(options, async (session) => {
      await closeDraft(session, await lockDraft(session, this.name), "discarded", options);
      return describeDraft(session, this.name);
    });
  }

  #write<T>(options: DraftOptions, work: (session: Session) => Promise<T>): Promise<T> {
    return this.#database.write(this.dataset, work, checked(options, DRAFT_OPTIONS).lockTimeout);
  }
}
