/** Works out which rows an export takes, and what it reads of them. */

import { planHeights } from "../../catalog/crs/heights.js";
import { crsOfSrid } from "../../catalog/crs/systems.js";
import { transformFailed } from "../../catalog/crs/transform.js";
import { compileFilter } from "../../catalog/filter.js";
import { checkChangeset, requireDataset } from "../../db/catalogue.js";
import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import type { Format } from "../../formats/write.js";
import { asCompound, withVerticalDatum } from "../../geometry/crs/vertical.js";
import { TopostoreError } from "../../problems/problem.js";
import { listSome } from "../../problems/wording.js";
import { require2d, require3d, requireStructure } from "../../profiles/profiles.js";
import { storageOf } from "../../profiles/storage.js";
import type { ExportOptions } from "./options.js";
import { HAS_HEIGHTS, LayerRows, type Reading } from "./rows.js";
import { featureSources, featuresAsOf, meetsSql, primitiveSource, type Source } from "./sources.js";

export type Capable = Pick<
  Format,
  "title" | "holdsArcs" | "holdsMeasures" | "lacksHeights" | "lacksVerticalDatum" | "curves" | "holdsSolids" | "space"
>;

export interface Picked {
  dataset: DatasetRow;
  reading: Reading;
  rows: LayerRows[];
  /** Whether the dataset has any, be they picked or not. */
  hasCurves: boolean;
}

export async function pickRows(
  session: Session,
  name: string,
  options: ExportOptions,
  format: Capable,
): Promise<Picked> {
  const dataset = await requireDataset(session, name);
  checkFit(dataset, options, format);
  const { primitives, asOf, bbox, where, srid = dataset.srid } = options;
  const isThinned = options.simplify !== undefined;
  const hasCurves = await hasAnyCurve(session, dataset, asOf);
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
  const sources = primitives ? [primitiveSource(primitives, dataset)] : await featureLayers(session, options);
  const fields = sources.map((source) => source.fields);
  const filters = where === undefined ? [] : compileFilter(where, fields);
  const area = bbox ? meetsSql(dataset, "geom", envelopeSql(bbox, dataset.srid)) : "true";
  const rows = sources.map(
    ({ relation, ...layer }, i) =>
      new LayerRows(reading, `FROM (${relation}) f WHERE ${area} AND ${filters[i] ?? "true"}`, layer),
  );
  if (withHeights && srid !== dataset.srid && (await anyHasHeights(rows)))
    reading.heightChange = await planHeights(session, `"${name}"`, reading.from, to, options.sameHeights);
  return { dataset, reading, rows, hasCurves };
}

async function anyHasHeights(layers: LayerRows[]): Promise<boolean> {
  for (const rows of layers) if (await rows.some(HAS_HEIGHTS)) return true;
  return false;
}

function checkFit(dataset: DatasetRow, { primitives, asOf, simplify }: ExportOptions, { space, title }: Capable): void {
  if (asOf !== undefined) checkChangeset(dataset, asOf, 0);
  if (primitives) requireStructure(dataset, primitives);
  if (simplify !== undefined) require2d(dataset, "simplified exports");
  if (space === 2) require2d(dataset, `exports to ${title}`);
  if (space === 3) require3d(dataset, `exports to ${title}`);
}

async function hasAnyCurve(session: Session, dataset: DatasetRow, asOf: number | undefined): Promise<boolean> {
  const tables = [...storageOf(dataset).sourceTables, ...(asOf === undefined ? [] : ["history"])];
  const tests = tables.map((table) => `EXISTS (SELECT FROM ${table} WHERE curves IS NOT NULL)`);
  return (await session.rows(`SELECT WHERE ${tests.join(" OR ")}`)).length > 0;
}

/** It is made from a line, since a box without width is not a valid polygon. */
const envelopeSql = ([west, south, east, north]: readonly number[], srid: number): string =>
  `ST_SetSRID(ST_Envelope('LINESTRING(${west} ${south}, ${east} ${north})'::geometry), ${srid})`;

/** Unless they are named, empty layers are left out. One that has been renamed since `asOf` goes by either name. */
async function featureLayers(session: Session, { layers: names, asOf }: ExportOptions): Promise<Source[]> {
  const all = await featureSources(session, asOf);
  const named = names?.map(
    (wanted) => all.find(({ name }) => name === wanted) ?? all.find(({ stored }) => stored === wanted),
  );
  const unknown = names?.find((_, i) => !named?.[i]);
  if (unknown !== undefined) {
    const message =
      asOf === undefined ? `there is no layer "${unknown}"` : `there was no layer "${unknown}" at changeset ${asOf}`;
    throw new TopostoreError("unknown-layer", message, {
      hint: `The layers are: ${listSome(all.map(({ name }) => name))}.`,
    });
  }
  const used = await session.rows<{ name: string }>(
    `SELECT name FROM unnest($1::text[]) name WHERE EXISTS (SELECT FROM ${featuresAsOf(asOf)} f WHERE f.layer = name)`,
    [all.map(({ stored }) => stored)],
  );
  return all
    .filter((one) => named?.includes(one) ?? (used.length === 0 || used.some(({ name }) => name === one.stored)))
    .map(({ layer: _layer, stored: _stored, ...source }) => source);
}
