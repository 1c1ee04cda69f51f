/** The condition that a row meets a box, which may be in another coordinate system. */

import { isWideSql, type Moved, rejoin } from "../../catalog/crs/antimeridian.js";
import { turnOf } from "../../catalog/crs/transform.js";
import { transformBox } from "../../catalog/crs/transform-box.js";
import { copyOut } from "../../db/copy/out.js";
import type { Session } from "../../db/session.js";
import { type Box, isEmptyBox } from "../../geometry/box.js";
import type { Crs } from "../../geometry/crs/system.js";
import { pathsOf } from "../../geometry/shape.js";
import { readWkb, toWkb } from "../../geometry/wkb.js";
import { inBoxSql, meetsSql } from "../export/sources.js";
import { boxInDataset, envelopeSql, turnsOf } from "./boxes.js";
import type { Known } from "./known.js";

export interface Searched {
  session: Session;
  dataset: Known;
  own: Crs;
  /** A query that gives `id`, `geom` and `bounds`. */
  relation: string;
  extent: () => Promise<Box>;
}

/** In degrees, a box whose west is east of its east crosses the antimeridian. */
export async function areaCondition(searched: Searched, given: Box, crs: Crs): Promise<string> {
  const { session, dataset, own, extent } = searched;
  const box: Box = given[0] <= given[2] ? given : [given[0], given[1], given[2] + 360, given[3]];
  const envelopes = turnsOf(box, crs).map((one) => envelopeSql(one, crs.srid ?? 0));
  const meets = (geometry: string): string =>
    `(${envelopes.map((envelope) => meetsSql(dataset, geometry, envelope)).join(" OR ")})`;
  if (crs.srid === own.srid) return `(${envelopes.map((envelope) => inBoxSql(dataset, envelope)).join(" OR ")})`;
  const data = { crs: own, box: await extent() };
  const near = await boxInDataset(session, box, crs, data);
  if (isEmptyBox(near)) return "false";
  const isNear = `bounds && ${envelopeSql(near, own.srid ?? 0)}`;
  const moved = `ST_Transform(geom, ${crs.srid})`;
  // Far from the antimeridian, a box needs no turns and no shape is turned inside out.
  const half = (turnOf(crs) ?? Infinity) / 2;
  const [west = -half, , east = half] = (await transformBox(session, data.box, own, crs)) ?? [];
  if (half === Infinity || (-half < Math.min(west, box[0]) && Math.max(east, box[2]) < half))
    return `(${isNear} AND ${meetsSql(dataset, moved, envelopes[0])})`;
  const wide = await readWide(searched, crs, isNear);
  const hits = await session.rows<{ id: number }>(
    `SELECT id FROM unnest($1::bigint[], $2::bytea[]) u (id, wkb), ST_GeomFromWKB(wkb, ${crs.srid}) whole WHERE ${meets("whole")}`,
    [wide.map(({ id }) => id), wide.map(({ shape }) => toWkb(shape))],
  );
  const among = (rows: { id: number }[]): string => `id = ANY ('{${rows.map(({ id }) => id)}}'::bigint[])`;
  const isMet = `(SELECT ${meets("there")} FROM ${moved} there)`;
  return `(${isNear} AND CASE WHEN ${among(wide)} THEN ${among(hits)} ELSE ${isMet} END)`;
}

/** The rows that the database's transformation may turn inside out, with their shapes as they should be. */
async function readWide(
  { session, own, relation }: Searched,
  crs: Crs,
  isNear: string,
): Promise<(Moved & { id: number })[]> {
  const wide: (Moved & { id: number })[] = [];
  const rows = `SELECT id, ST_Transform(ST_Force2D(geom), ${crs.srid}) AS moved, geom FROM (${relation}) f WHERE ${isNear} OFFSET 0`;
  await copyOut(session, `SELECT * FROM (${rows}) r WHERE ${isWideSql("moved", crs)}`, (row) => {
    const [shape, before] = [1, 2].map((column) => readWkb(row.view, row.start[column])?.shape ?? null);
    if (shape) wide.push({ id: row.number(0), shape, before: pathsOf(before) });
  });
  await rejoin(session, wide, own, crs);
  return wide;
}
