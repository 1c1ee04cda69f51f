import type { Crew } from "../../bulk/crew.js";
import type { CurveBook } from "../../geometry/curves/curve-book.js";
import type { IncomingLayer } from "../../intake/layering.js";
import type { SpaceComplex } from "../../kernel/space/complex.js";
import type { Problem } from "../../problems/problem.js";
import type { Settings } from "../../profiles/settings.js";
import { NOTE, type Note } from "../../requests/changeset.js";
import { choice, type Given, opaque, srid, text } from "../../requests/kinds.js";
import { DATASET_OPTIONS, HEIGHT_OPTIONS, READ_OPTIONS } from "../../requests/options/datasets.js";
import { IN_DRAFT } from "../../requests/options/drafts.js";
import { PLACE_OPTIONS } from "../../requests/options/servers.js";
import { BULK_OPTIONS, DEED_OPTIONS, FILL_OPTIONS, WRITE_OPTIONS } from "../../requests/options/writes.js";
import type { CleanReport } from "../../write/clean/report.js";
import type { Admitted } from "./admitted.js";
import type { Retry } from "./receipt.js";
import type { Delivery } from "./sync/delivery.js";
import { SYNC_OPTIONS, type SyncCounts } from "./sync/options.js";

export interface ImportProgress {
  stage: "reading" | "building" | "writing" | "indexing";
  /** Of the whole import, from 0 to 1. */
  fraction: number;
}

export const IMPORT_OPTIONS = {
  layer: text(
    "The layer to import into. For a file with several layers, the one layer to read. By default layers are named after the file or its tables.",
    "name",
  ),
  where: text("Import only the features that meet this condition.", "condition"),
  onInvalid: choice(
    ["fix", "skip", "fail"],
    "What to do with an invalid polygon. By default fix, unless the profile keeps it as it is.",
    "action",
  ),
  ...SYNC_OPTIONS,
  ...FILL_OPTIONS,
  sourceSrid: srid("The EPSG code of the files' coordinates. This overrides what the files declare.", "n"),
  ...HEIGHT_OPTIONS,
  ...BULK_OPTIONS,
  ...READ_OPTIONS,
  ...DATASET_OPTIONS,
  srid: srid(
    "The EPSG code of a new dataset, and of files that declare none. By default the code of the first file.",
    "n",
  ),
  ...PLACE_OPTIONS,
  ...WRITE_OPTIONS,
  ...DEED_OPTIONS,
  ...IN_DRAFT,
  idempotencyKey: NOTE.idempotencyKey,
  onProgress: opaque<(progress: ImportProgress) => void>("Called with the progress of the import."),
};
/** The options of a dataset apply if the import creates it. */
export interface ImportOptions extends Given<typeof IMPORT_OPTIONS> {}

/** A base cell or an update that an import has taken in. */
export interface ImportedChart {
  cell: string;
  standard: "S-57" | "S-101";
  edition: number;
  update: number;
  /** The day of its issue. */
  issued: string | null;
  /** Null for a dry run. */
  changeset: number | null;
  /** What it has changed, unless it is of a dataset's first changeset. */
  sync?: SyncCounts;
}

export interface ImportResult {
  dataset: string;
  /** Null for a dry run, and for a sync of a delivery without changes. */
  changeset: number | null;
  /** How many were stored. */
  features: number;
  layers: { name: string; features: number }[];
  /** How many of those were made from gaps. */
  filled?: number;
  /** How many of the files' features did not meet `where`. */
  excluded?: number;
  /** What a sync has done. */
  sync?: SyncCounts;
  /** For an import of charts, the files that were not in already. `changeset` is that of the last. */
  charts?: ImportedChart[];
  /** What its `clean` has mended. */
  cleaned?: CleanReport["cleaned"];
  /** The stored features, as `layer/key`, whose geometry has changed only through the new ones. */
  adjusted: string[];
  /** Features that were invalid, or that collapsed on the grid. */
  repaired: Problem[];
  skipped: Problem[];
  /** What was assumed, transformed or left out. */
  warnings: Problem[];
}

/** The files, read and in the dataset's coordinates. */
export interface Prepared {
  settings: Settings;
  layers: IncomingLayer[];
  features: Admitted;
  /** How many a filter has left out. */
  excluded?: number;
  book: CurveBook;
  crew: Crew;
  /** For a first load into a structured 3D dataset, that of the features. */
  complex?: SpaceComplex;
  /** If the import is a sync. */
  delivery?: Delivery;
  note: Note;
  /** If the import has an idempotency key. */
  retry?: Retry;
  options: ImportOptions;
  /** How far a stage has come, from 0 to 1. */
  report(stage: ImportProgress["stage"], done: number): void;
  /** The result of the whole import. */
  describe(stored: Stored): ImportResult;
}

export type Stored = Pick<ImportResult, "changeset" | "repaired" | "warnings" | "cleaned"> & {
  /** For a sync into stored data: its counts, and by layer how many features it has made or changed. */
  synced?: { counts: SyncCounts; written: Map<string, number> };
  filled: number;
  adjusted?: string[];
};
