/** Linework for the maps of a report. */

import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { type Box, boxOf } from "../../geometry/box.js";
import { GRID_RANGE } from "../../geometry/grid.js";
import { distanceToSegment } from "../../geometry/measures.js";
import type { Path, Position } from "../../geometry/shape.js";
import { pathsOf } from "../../geometry/shape.js";
import { readWkb, viewOf } from "../../geometry/wkb.js";
import type { Problem } from "../../problems/problem.js";
import { storageOf } from "../../profiles/storage.js";

export interface Sketch {
  box: Box;
  context: Path[];
  /** The subjects' own. */
  lines: Path[];
  areas: Path[][];
}

const MOST_LINES = 20_000;
const MOST_NEAR = 300;

const tableOf = (dataset: DatasetRow): string => (storageOf(dataset).keepsGeometry ? "feature" : "edge");

async function draw(
  session: Session,
  query: string,
  values: unknown[] = [],
): Promise<{ paths: Path[]; lines: Path[]; areas: Path[][] }> {
  const rows = await session.rows<{ wkb: Buffer | null }>(`SELECT ST_AsBinary(geom) AS wkb FROM (${query}) q`, values);
  const shapes = rows
    .flatMap(({ wkb }) => (wkb && readWkb(viewOf(wkb))?.shape) ?? [])
    .filter((shape) => pathsOf(shape).every((xy) => xy.every((value) => Math.abs(value) < GRID_RANGE)));
  return {
    paths: shapes.flatMap(pathsOf),
    lines: shapes.flatMap(({ points, lines }) => [...points, ...lines]),
    areas: shapes.flatMap(({ polygons }) => polygons),
  };
}

/** Of a large dataset, a sample of the edges, and of those that bound the universe. */
export async function sketchAll(session: Session, dataset: DatasetRow, places: Position[]): Promise<Sketch> {
  const table = tableOf(dataset);
  const sample = (rows: string): string =>
    `SELECT geom FROM (${rows}) r WHERE hashint8(id) % (SELECT count(*) / ${MOST_LINES} + 1 FROM (${rows}) r) = 0`;
  const others =
    table === "edge"
      ? [
          "SELECT id, geom FROM edge WHERE id IN (SELECT abs(id) FROM directed_edge WHERE face = 0)",
          "SELECT id, geom FROM node WHERE face IS NOT NULL",
        ]
      : [];
  const thinned = `SELECT ST_Simplify(geom, (SELECT coalesce(greatest(ST_XMax(e) - ST_XMin(e), ST_YMax(e) - ST_YMin(e)) / 2000, 0) FROM (SELECT ST_Extent(geom) AS e FROM ${table}) x), true) AS geom
    FROM (${[`SELECT id, geom FROM ${table}`, ...others].map(sample).join(" UNION ")}) s`;
  const { paths } = await draw(session, thinned);
  const corners = [...paths.flatMap((xy) => boxOf(xy)), ...places.flat()];
  return { box: corners.length > 0 ? boxOf(corners) : [0, 0, 1, 1], context: paths, lines: [], areas: [] };
}

/** It is as wide as it takes to show the primitive at fault, or a few other lines, or the distance that was missed. */
export async function sketchFinding(
  session: Session,
  dataset: DatasetRow,
  { subjects, tolerance }: Problem,
  [x, y]: Position,
): Promise<Sketch> {
  const table = tableOf(dataset);
  const near = await draw(
    session,
    `SELECT geom FROM ${table} ORDER BY geom <-> ST_SetSRID(ST_Point($1, $2), $3) LIMIT 40`,
    [x, y, dataset.srid],
  );
  const idsOf = (kind: string): string[] =>
    subjects.flatMap((subject) => new RegExp(`^${kind}:(\\d{1,18})$`).exec(subject)?.[1] ?? []);
  const primitives = (table === "edge" ? ["node", "edge", "face"] : []).map(
    (kind) => `SELECT geom::geometry FROM ${kind} WHERE id = ANY ('{${idsOf(kind)}}')`,
  );
  let own = await draw(session, [...primitives, "SELECT NULL::geometry AS geom"].join(" UNION ALL "));
  if (own.paths.length === 0)
    own = await draw(
      session,
      "SELECT geom FROM unnest($1::text[]) name JOIN feature ON (layer, key) = (split_part(name, '/', 1), substring(name FROM '/(.*)'))",
      [subjects],
    );
  const distances = near.paths.flatMap((xy) =>
    xy.flatMap((_, i) => (i % 2 || i + 2 >= xy.length ? [] : distanceToSegment(xy.slice(i, i + 4), x, y))),
  );
  const spacing =
    distances
      .filter((distance) => distance > 0)
      .sort((a, b) => a - b)
      .slice(0, 12)
      .at(-1) ?? 1;
  const extent = own.paths
    .flatMap((xy) => boxOf(xy))
    .reduce((most, value, i) => Math.max(most, Math.abs(value - (i & 1 ? y : x))), 0);
  const radius = tolerance ? 8 * tolerance : 1.3 * (Math.min(extent, 3 * spacing) || spacing);
  const box: Box = [x - radius, y - radius, x + radius, y + radius];
  const { paths } = await draw(
    session,
    `SELECT geom FROM ${table} WHERE geom && ST_MakeEnvelope($1, $2, $3, $4) LIMIT ${MOST_NEAR}`,
    box,
  );
  return { box, context: paths, lines: own.lines, areas: own.areas };
}
