import type { ReadOptions } from "../../formats/source.js";
import type { SpaceComplex } from "../../kernel/space/complex.js";
import type { Problem } from "../../problems/problem.js";
import type { Note } from "../edit/changeset.js";
import type { DatasetOptions, Settings } from "../settings.js";
import type { IncomingLayer } from "./layering.js";
import type { Retry } from "./receipt.js";
import type { Batch } from "./screening.js";

export const ON_INVALID = ["fix", "skip", "fail"] as const;

export interface ImportProgress {
  stage: "reading" | "building" | "writing" | "indexing";
  /** Of the whole import, from 0 to 1. */
  fraction: number;
}

/** The options of a dataset apply if the import creates it. Then `srid` also says what an unlabelled file is in. */
export interface ImportOptions extends Partial<DatasetOptions>, ReadOptions {
  /** The layer to fill. Of a file with several layers, the one to take. By default each file's name, or the names in it. */
  layer?: string;
  /** What to do with an invalid polygon. By default "fix", unless the profile keeps it as it is. */
  onInvalid?: (typeof ON_INVALID)[number];
  /** The layer in which each gap becomes a feature. */
  fill?: string;
  /** What the files are in, whatever they say. */
  sourceSrid?: number;
  author?: string;
  message?: string;
  /** An import that is sent again with this key is not applied again, and gets its first result. */
  idempotencyKey?: string;
  /** In MB, what building the topology may take. Beyond that it is built in batches. By default a quarter of the machine's. */
  memory?: number;
  /** Reports what would be imported, and changes nothing. */
  dryRun?: boolean;
  /** How many seconds to wait for other writers. By default 30. */
  lockTimeout?: number;
  onProgress?: (progress: ImportProgress) => void;
}

export interface ImportResult {
  dataset: string;
  /** Null for a dry run. */
  changeset: number | null;
  /** How many were stored. */
  features: number;
  layers: { name: string; features: number }[];
  /** How many of those were made from gaps. */
  filled?: number;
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
  batch: Batch;
  /** For a first load into a structured 3D dataset, that of the batch. */
  complex?: SpaceComplex;
  note: Note;
  /** If the import has an idempotency key. */
  retry?: Retry;
  options: ImportOptions;
  /** How far a stage has come, from 0 to 1. */
  report(stage: ImportProgress["stage"], done: number): void;
  /** The result of the whole import. */
  describe(stored: Stored): ImportResult;
}

export type Stored = Pick<ImportResult, "changeset" | "repaired" | "warnings"> & {
  filled: number;
  adjusted?: string[];
};
