import type { Writable } from "node:stream";
import { type AuditResult, auditDataset } from "../audit/audit.js";
import { requireDataset } from "../db/catalogue.js";
import type { Database } from "../db/database.js";
import type { Session } from "../db/session.js";
import type { DatasetRow } from "../db/tables.js";
import { findNeighbors, type Neighbor } from "../relations/neighbors.js";
import { type DatasetInfo, describeDataset } from "../store/datasets.js";
import type { Changeset, EditOptions, EditResult, Note } from "../store/edit/changeset.js";
import { editDataset } from "../store/edit/edit.js";
import { type ExportOptions, type ExportResult, exportDataset } from "../store/export.js";
import { type ChangesOptions, followChanges, type LogEntry, type LogOptions, readLog } from "../store/history/log.js";
import { undoChangeset } from "../store/history/undo.js";

/** One topology, with its layers. Each call works on one snapshot of it. */
export class Dataset {
  readonly name: string;
  readonly #database: Database;

  /** @internal */
  constructor(database: Database, name: string) {
    this.name = name;
    this.#database = database;
  }

  info(): Promise<DatasetInfo> {
    return this.#read(describeDataset);
  }

  /** The areas that share a boundary with an area feature, given as `layer/key`. */
  neighbors(feature: string, options: { layers?: string[] } = {}): Promise<Neighbor[]> {
    return this.#read((session) => findNeighbors(session, feature, options.layers));
  }

  /** Commits all of a changeset or none of it. Any number of processes may edit at once. */
  edit(changeset: Changeset, options: EditOptions = {}): Promise<EditResult> {
    return editDataset(this.#database, this.name, changeset, options);
  }

  /** Commits a new changeset that takes an old one back. */
  undo(changeset: number, options: Note & EditOptions = {}): Promise<EditResult> {
    return undoChangeset(this.#database, this.name, changeset, options);
  }

  /** The changesets, newest first. */
  log(options: LogOptions = {}): Promise<LogEntry[]> {
    return this.#read((session, { srid }) => readLog(session, srid, options));
  }

  /** The changesets in order, as they are committed. It carries on after a lost connection, without gap or repeat. */
  changes(options: ChangesOptions = {}): AsyncGenerator<LogEntry, void> {
    return followChanges(this.#database, this.name, options);
  }

  /** Checks every invariant. Damage is a finding, not an exception. */
  audit(): Promise<AuditResult> {
    return this.#read(auditDataset);
  }

  /** Writes GeoJSON to a file or a stream. */
  export(target: string | Writable, options: ExportOptions = {}): Promise<ExportResult> {
    return exportDataset(this.#database, this.name, target, options);
  }

  #read<T>(work: (session: Session, dataset: DatasetRow) => Promise<T>): Promise<T> {
    return this.#database.read(this.name, async (session) => work(session, await requireDataset(session, this.name)));
  }
}
