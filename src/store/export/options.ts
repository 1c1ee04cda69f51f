import type pg from "pg";
import type { FormatName } from "../../formats/write.js";
import { checkBox } from "../../geometry/box.js";
import { invalidArgument, type Problem } from "../../problems/problem.js";

export const PRIMITIVES = ["nodes", "edges", "faces"] as const;
export type Primitives = (typeof PRIMITIVES)[number];

/** A topology of PostGIS that is to be made. */
export interface TopologyTarget {
  postgisTopology: string;
  /** The database to make it in. By default the store's own. */
  to?: string | pg.Pool;
}

export interface ExportOptions {
  /** By default the one of the file's extension, and GeoJSON for a stream. */
  format?: FormatName;
  /** By default only if the file's name ends in .gz. */
  gzip?: boolean;
  /** By default all of them. */
  layers?: string[];
  /** Writes these instead of the features. */
  primitives?: Primitives;
  /** Only the features that meet this box, in the dataset's coordinates. They are not cut. */
  bbox?: readonly [west: number, south: number, east: number, north: number];
  /** Only the features whose properties meet a condition, such as "use = 'road' AND width > 5". */
  where?: string;
  /** By default the dataset's own. */
  srid?: number;
  /** Thins each edge, which stays within this distance of where it was. It is in the units of the output. */
  simplify?: number;
  /** Writes the features as this changeset left them. */
  asOf?: number;
  /** For CSV: the name of the column of WKT, or those of the coordinates as "X,Y". */
  geometry?: string;
  /** For DGIWG GML: a compliance level such as "L3_2D". By default that of the dataset's profile. */
  level?: string;
  /** Whether an existing file or topology may be replaced. */
  overwrite?: boolean;
}

export interface ExportResult {
  dataset: string;
  /** How many features or primitives were written. */
  features: number;
  srid: number;
  warnings: Problem[];
}

export function checkExportOptions({ primitives, layers, asOf, bbox, simplify }: ExportOptions): void {
  if (primitives !== undefined && !PRIMITIVES.includes(primitives))
    throw invalidArgument(`"${primitives}" are not primitives`, `Choose from: ${PRIMITIVES.join(", ")}.`);
  if (primitives && asOf !== undefined)
    throw invalidArgument("history keeps features, not primitives", "Pass either --as-of or --primitives.");
  if (primitives && layers)
    throw invalidArgument("primitives belong to no layer", "Pass either --layer or --primitives.");
  if (bbox) checkBox(bbox);
  if (simplify !== undefined && !(simplify >= 0 && simplify < Infinity))
    throw invalidArgument(
      `${simplify} is not a distance to simplify by`,
      "Give a positive one, in the units of the output.",
    );
}
