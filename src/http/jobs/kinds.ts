/** All that can compute for long in the service. Inputs and results are plain data, so that a job runs in any thread. */

import type { Dataset } from "../../api/dataset.js";
import type { Store } from "../../api/store.js";
import type { ImportOptions } from "../../commands/import/options.js";
import type { DueDraft } from "../../commands/review/due.js";
import type { Database } from "../../db/database.js";
import type { ExportOptions } from "../../read/export/options.js";
import type { ExtentCache } from "../../read/maps/layer-extents.js";
import { makeTile, type TileOrder } from "../../read/maps/tiles/make.js";
import type { ReachOptions, RouteOptions } from "../../read/routes/options.js";
import type { AuditOptions, LogOptions } from "../../requests/options/reads.js";
import type { PruneOptions } from "../../requests/options/writes.js";
import { stringifyJson } from "../../values/json/stringify.js";
import { about, spread, table } from "./browse.js";
import { page } from "./page.js";
import { review } from "./review.js";
import { adjust, alter, edit, save, undo, update } from "./writes.js";

/** What a job works with. Each thread has its own. */
export interface Workplace {
  store: Store;
  database: Database;
  extentCache: ExtentCache;
  dataset: Dataset;
}

type Arguments<Method extends "neighbors" | "related" | "diff" | "gaps" | "clean"> = Parameters<Dataset[Method]>;

const WORK = {
  import: ({ store, dataset }: Workplace, { paths, options }: { paths: string[]; options: ImportOptions }) =>
    store.import(dataset.name, paths, options),
  export: ({ dataset }: Workplace, { path, options }: { path: string; options: ExportOptions }) =>
    dataset.export(path, options),
  audit: ({ dataset }: Workplace, options: AuditOptions) => dataset.audit(options).then(stringifyJson),
  prune: ({ dataset }: Workplace, options: PruneOptions) => dataset.prune(options),
  edit,
  undo,
  alter,
  review,
  due: async ({ dataset }: Workplace, due: DueDraft) => (await dataset.draft(due.name).mergeIfDue(due, {})) ?? null,
  update,
  adjust,
  save,
  page,
  table,
  spread,
  about,
  tile: ({ database, extentCache, dataset }: Workplace, order: TileOrder) =>
    makeTile(database, extentCache, dataset.name, order),
  log: ({ dataset }: Workplace, options: LogOptions) => dataset.log(options).then(stringifyJson),
  diff: ({ dataset }: Workplace, given: Arguments<"diff">) => dataset.diff(...given).then(stringifyJson),
  overlaps: ({ dataset }: Workplace, layer: string) => dataset.overlaps(layer).then(stringifyJson),
  gaps: ({ dataset }: Workplace, given: Arguments<"gaps">) => dataset.gaps(...given).then(stringifyJson),
  clean: ({ dataset }: Workplace, given: Arguments<"clean">) => dataset.clean(...given).then(stringifyJson),
  neighbors: ({ dataset }: Workplace, given: Arguments<"neighbors">) => dataset.neighbors(...given).then(stringifyJson),
  related: ({ dataset }: Workplace, given: Arguments<"related">) => dataset.related(...given).then(stringifyJson),
  route: ({ dataset }: Workplace, { layer, ...options }: RouteOptions & { layer: string }) =>
    dataset.route(layer, options).then(stringifyJson),
  reach: ({ dataset }: Workplace, { layer, ...options }: ReachOptions & { layer: string }) =>
    dataset.reach(layer, options).then(stringifyJson),
};

export type JobKind = keyof typeof WORK;

export interface Job<Kind extends JobKind = JobKind> {
  kind: Kind;
  dataset: string;
  /** The draft to work in. */
  draft?: string;
  input: Parameters<(typeof WORK)[Kind]>[1];
}

export type JobResult<Kind extends JobKind> = Awaited<ReturnType<(typeof WORK)[Kind]>>;

export const perform = <Kind extends JobKind>(place: Workplace, { kind, input }: Job<Kind>): Promise<JobResult<Kind>> =>
  WORK[kind](place, input as never) as Promise<JobResult<Kind>>;
