import type pg from "pg";
import { FORMAT_NAMES } from "../../formats/write.js";
import { invalidArgument, type Problem } from "../../problems/problem.js";
import { checked } from "../../requests/check.js";
import { box, choice, day, flag, type Given, moment, names, size, srid, text } from "../../requests/kinds.js";
import { HEIGHT_OPTIONS } from "../../requests/options/datasets.js";

export const PRIMITIVES = ["nodes", "edges", "faces"] as const;
export type Primitives = (typeof PRIMITIVES)[number];

/** A topology of PostGIS that is to be made. */
export interface TopologyTarget {
  postgisTopology: string;
  /** The database to make it in. By default the store's own. */
  to?: string | pg.Pool;
}

export const EXPORT_OPTIONS = {
  format: choice(
    FORMAT_NAMES,
    "The file format; zip means zipped shapefiles. By default the file's extension decides, and without a file it is geojson.",
    "name",
    "unknown-format",
  ),
  gzip: flag("Compress the output. By default only if the file's name ends in .gz."),
  layers: names("Only these layers.", "names"),
  primitives: choice(PRIMITIVES, "Write the nodes, edges or faces, instead of the features.", "kind"),
  bbox: box("Only the features that intersect this box, given in the dataset's coordinates. Features are not clipped."),
  where: text(`Only the features that meet a condition, such as "use = 'road' AND width > 5".`, "condition"),
  srid: srid("Transform the coordinates to this EPSG code. By default they stay in the dataset's system.", "n"),
  ...HEIGHT_OPTIONS,
  simplify: size(
    "Simplify by at most this distance, in the units of the output. Neighbours keep a common border.",
    "distance",
  ),
  asOf: moment("Export the features as they were after this changeset, or at this time.", "changeset|time"),
  effective: day("Export the registers as they legally stood on this day."),
  since: moment(
    "Only the features that have changed after this changeset or time, with a column topo_change. With 0, every feature counts as new.",
    "changeset|time",
  ),
  geometry: text("For CSV: the name of the WKT column, or two names as X,Y for points. By default WKT.", "column"),
  level: text("For DGIWG GML: a compliance level from L1_2D to L6_3D. By default that of the dataset.", "level"),
  overwrite: flag("Replace the file or the topology if it exists."),
};
export interface ExportOptions extends Given<typeof EXPORT_OPTIONS> {}

export interface ExportResult {
  dataset: string;
  /** How many features or primitives were written. */
  features: number;
  srid: number;
  /** With `since`: the last changeset that the export includes, which is the `since` of the next. */
  changeset?: number;
  warnings: Problem[];
}

export function checkExportOptions(options: ExportOptions): void {
  const { primitives, layers, asOf, effective, since, simplify } = checked(options, EXPORT_OPTIONS);
  if (primitives && effective !== undefined)
    throw invalidArgument("history keeps features, not primitives", "Pass either --effective or --primitives.");
  if (since !== undefined && effective !== undefined)
    throw invalidArgument(
      "changes are told between changesets, not between days",
      "Pass either --since or --effective.",
    );
  if (primitives && asOf !== undefined)
    throw invalidArgument("history keeps features, not primitives", "Pass either --as-of or --primitives.");
  if (primitives && since !== undefined)
    throw invalidArgument("history keeps features, not primitives", "Pass either --since or --primitives.");
  if (simplify !== undefined && since !== undefined)
    throw invalidArgument(
      "a simplified feature depends on its neighbours, so its changes cannot be told alone",
      "Pass either --since or --simplify.",
    );
  if (primitives && layers)
    throw invalidArgument("primitives belong to no layer", "Pass either --layer or --primitives.");
}
