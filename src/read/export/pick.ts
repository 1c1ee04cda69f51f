/** Works out which rows an export takes, and what it reads of them. */

import { planHeights } from "../../catalog/crs/heights.js";
import { crsOfSrid } from "../../catalog/crs/systems.js";
import { transformFailed } from "../../catalog/crs/transform.js";
import { compileFilter } from "../../catalog/filter.js";
import { stateAt } from "../../catalog/moments.js";
import { requireDataset } from "../../db/catalogue.js";
import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import type { Format } from "../../formats/write.js";
import { asCompound, withVerticalDatum } from "../../geometry/crs/vertical.js";
import { invalidArgument } from "../../problems/problem.js";
import { require2d, require3d, requireStructure } from "../../profiles/profiles.js";
import { storageOf } from "../../profiles/storage.js";
import { changedRows } from "./changes/layers.js";
import type { ExportOptions } from "./options.js";
import { HAS_HEIGHTS, LayerRows, type Reading } from "./rows.js";
import {
  type FeatureSource,
  featureSources,
  inBoxSql,
  namedLayers,
  primitiveSource,
  requireLegalTime,
  type Source,
  usedLayers,
} from "./sources.js";

export type Capable = Pick<
  Format,
  "title" | "holdsArcs" | "holdsMeasures" | "lacksHeights" | "lacksVerticalDatum" | "curves" | "holdsSolids" | "space"
>;

export interface Picked {
  dataset: DatasetRow;
  reading: Reading;
  rows: LayerRows[];
  /** Whether the dataset may have any, be they picked or not. */
  hasCurves: boolean;
  /** For an export of changes, the last changeset that it includes. */
  until?: number;
}

const START_AGAIN = "Empty the copy, and fill it again with --since 0.";

export async function pickRows(
  session: Session,
  name: string,
  options: ExportOptions,
  format: Capable,
): Promise<Picked> {
  const dataset = await requireDataset(session, name);
  checkFit(dataset, options, format);
  const { primitives, layers, bbox, where, effective, srid = dataset.srid } = options;
  const asOf = options.asOf === undefined ? undefined : await stateAt(session, dataset, options.asOf);
  const since = options.since === undefined ? undefined : await stateAt(session, dataset, options.since, START_AGAIN);
  if (effective !== undefined) requireLegalTime(dataset);
  const isThinned = options.simplify !== undefined;
  // No index finds the curves in history, so a past state is taken to have some.
  const hasCurves = (asOf ?? effective) !== undefined || (await hasAnyCurve(session, dataset));
  const keepsCurves = hasCurves && srid === dataset.srid && !isThinned;
  const withHeights = dataset.z !== "none" && !format.lacksHeights && !isThinned;
  const to = await crsOfSrid(session, srid);
  const datum = withHeights && !format.lacksVerticalDatum && options.srid === undefined && dataset.vertical_datum;
  const reading: Reading = {
    session,
    from: withVerticalDatum(await crsOfSrid(session, dataset.srid), dataset.vertical_datum),
    to: (datum && asCompound(to, datum)) || to,
    withArcs: !!format.holdsArcs && keepsCurves,
    withSections: !!format.curves && keepsCurves,
    withSolids: format.holdsSolids,
    withHeights,
    withMeasures: dataset.z !== "none" && format.holdsMeasures && !isThinned,
  };
  if (srid !== dataset.srid && (srid === 0 || dataset.srid === 0))
    throw transformFailed(reading.from, reading.to, "local coordinates have no place on Earth");
  const area = bbox ? inBoxSql(dataset, envelopeSql(bbox, dataset.srid)) : "true";
  const until = asOf ?? dataset.changeset;
  const rows =
    since === undefined
      ? filtered(
          reading,
          primitives ? [primitiveSource(primitives, dataset)] : await featureLayers(session, layers, asOf, effective),
          area,
          where,
        )
      : await changedRows(reading, { source: name, since, until, asOf, layers, area, where });
  if (withHeights && srid !== dataset.srid && (await anyHasHeights(rows)))
    reading.heightChange = await planHeights(session, `"${name}"`, reading.from, to, options.sameHeights);
  return { dataset, reading, rows, hasCurves, until: since === undefined ? undefined : until };
}

function filtered(reading: Reading, sources: Source[], area: string, where: string | undefined): LayerRows[] {
  const filters =
    where === undefined
      ? []
      : compileFilter(
          where,
          sources.map(({ fields }) => fields),
        );
  return sources.map(
    ({ relation, ...layer }, i) =>
      new LayerRows(reading, `FROM (${relation}) f WHERE ${area} AND ${filters[i] ?? "true"}`, layer),
  );
}

async function featureLayers(
  session: Session,
  names: readonly string[] | undefined,
  asOf?: number,
  day?: string,
): Promise<Source[]> {
  const all = await featureSources(session, asOf, day === undefined ? undefined : [day, day]);
  const named = names && namedLayers(all, names, asOf);
  const chosen = day === undefined ? (named ?? (await usedLayers(session, all, asOf))) : registersAmong(all, named);
  return (chosen.length > 0 || names ? chosen : all).map(({ layer: _layer, stored: _stored, ...source }) => source);
}

/** Any other layer has no state on a day, and today's would pass for one. */
function registersAmong(all: FeatureSource[], named: FeatureSource[] | undefined): FeatureSource[] {
  const registers = (named ?? all).filter(({ layer }) => layer.isRegister);
  const other = named?.find(({ layer }) => !layer.isRegister);
  if (!other && registers.length > 0) return registers;
  throw invalidArgument(
    `${other ? `layer "${other.name}" is not` : "no layer is"} a register, and only a register has legal dates`,
    'Make it one with "topostore layer --register", or pass --as-of for the features as they were stored.',
  );
}

async function anyHasHeights(layers: LayerRows[]): Promise<boolean> {
  for (const rows of layers) if (await rows.some(HAS_HEIGHTS)) return true;
  return false;
}

function checkFit(dataset: DatasetRow, { primitives, simplify }: ExportOptions, { space, title }: Capable): void {
  if (primitives) requireStructure(dataset, primitives);
  if (simplify !== undefined) require2d(dataset, "simplified exports");
  if (space === 2) require2d(dataset, `exports to ${title}`);
  if (space === 3) require3d(dataset, `exports to ${title}`);
}

async function hasAnyCurve(session: Session, dataset: DatasetRow): Promise<boolean> {
  const tests = storageOf(dataset).sourceTables.map(
    (table) => `EXISTS (SELECT FROM ${table} WHERE curves IS NOT NULL)`,
  );
  return (await session.rows(`SELECT WHERE ${tests.join(" OR ")}`)).length > 0;
}

/** It is made from a line, since a box without width is not a valid polygon. */
const envelopeSql = ([west, south, east, north]: readonly number[], srid: number): string =>
  `ST_SetSRID(ST_Envelope('LINESTRING(${west} ${south}, ${east} ${north})'::geometry), ${srid})`;
