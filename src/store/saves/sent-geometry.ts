/** Brings a geometry that a client has sent into the dataset's coordinates. */
import { shapeBox } from "../../geometry/box.js";
import { toGeoJson } from "../../geometry/geojson.js";
import { hasSegments, type Path, type Shape } from "../../geometry/shape.js";
import { pathsOf } from "../../kernel/patch/rows.js";
import { invalidArgument, TopostoreError } from "../../problems/problem.js";
import { CoordinateCheck } from "../coordinates.js";
import { type Crs, crsOfSrid, isGeographic } from "../crs.js";
import type { GeometryInput } from "../edit/changeset.js";
import type { Draft } from "../edit/draft.js";
import { transformInPlace } from "../transform.js";
import { REMAINDER_PATTERN } from "./remainders.js";

/** A coordinate system, and whether y comes first. */
export interface Axes {
  srid: number;
  isSwapped: boolean;
}

export interface Sent {
  geometry?: GeometryInput | null;
  axes: Axes;
}

/** QGIS sends a new feature with six decimals, which in degrees is 11 cm. */
const ROUNDING = 1e6;
/** A vertex that so many changesets ago was still there is looked for too: a split takes it away before it brings it back. */
const RECENT_CHANGESETS = 200;

export function swapAxes(shape: Shape | null): void {
  for (const xy of pathsOf(shape)) for (let i = 0; i < xy.length; i += 2) [xy[i], xy[i + 1]] = [xy[i + 1], xy[i]];
}

/** With a `layer`, positions that are its vertices rounded become those vertices again. */
export async function toStored(draft: Draft, { geometry, axes }: Sent, layer?: string): Promise<Sent["geometry"]> {
  const { session, frame } = draft;
  const isMoved = axes.srid !== frame.crs.srid;
  if (!geometry || !(isMoved || axes.isSwapped || (layer && isGeographic(frame.crs)))) return geometry;
  const shape = frame.parse(geometry, "geometry");
  if (!shape || (hasSegments(shape) && !isMoved && !axes.isSwapped)) return geometry;
  if (hasSegments(shape))
    throw invalidArgument("curves cannot be transformed", "Send them in a changeset, in the dataset's own system.");
  if (axes.isSwapped) swapAxes(shape);
  const from = isMoved ? await crsOfSrid(session, axes.srid) : frame.crs;
  const paths = pathsOf(shape);
  const sent = paths.map((xy) => [...xy]);
  checkRange(sent, from);
  if (isMoved) {
    const runs = paths.map((xy) => Float64Array.from(xy));
    await transformInPlace(session, runs, from, frame.crs);
    for (const [p, run] of runs.entries()) for (const [i, value] of run.entries()) paths[p][i] = value;
  }
  if (layer && isGeographic(from) && sent.length > 0 && sent.every((xy) => xy.every(isRounded)))
    await unround(draft, shape, sent, { layer, srid: axes.srid });
  return toGeoJson(shape);
}

function checkRange(paths: Path[], crs: Crs): void {
  const fault = new CoordinateCheck(crs).findFault(paths.flat());
  const hint = "Without the header Content-Crs, coordinates are longitude and latitude.";
  if (fault) throw new TopostoreError(fault.code, `"geometry" ${fault.message}`, { hint });
}

const roundedOf = (value: number): number => Math.sign(value) * Math.round(Math.abs(value) * ROUNDING);
const isRounded = (value: number): boolean => roundedOf(value) / ROUNDING === value;
const placeOf = (x: number, y: number): string => `${roundedOf(x)} ${roundedOf(y)}`;

async function unround(
  draft: Draft,
  shape: Shape,
  sent: Path[],
  { layer, srid }: { layer: string; srid: number },
): Promise<void> {
  const { dataset } = draft.start;
  const margin = isGeographic(draft.frame.crs) ? 1 / ROUNDING : 1;
  const rows = await draft.session.rows<{ stored: number[]; sent: number[] }>(
    `WITH area AS (SELECT ST_Expand(ST_MakeEnvelope($1, $2, $3, $4, $5), $6) AS box)
     SELECT ARRAY[ST_X(point), ST_Y(point)] AS stored, ARRAY[ST_X(moved), ST_Y(moved)] AS sent
     FROM area, LATERAL (
       SELECT geom, CASE WHEN key ~ $10 THEN 1 ELSE 0 END::bigint AS rank FROM feature WHERE layer = $7 AND geom && box
       UNION ALL SELECT geom, changeset - $8 - 1 FROM history WHERE changeset > $8 - ${RECENT_CHANGESETS} AND layer = $7 AND geom && box) f,
       ST_DumpPoints(f.geom) dumped, ST_Force2D(dumped.geom) point, ST_Transform(point, $9::integer) moved
     WHERE point && box ORDER BY rank`,
    [...shapeBox(shape), dataset.srid, margin, layer, dataset.changeset, srid, REMAINDER_PATTERN],
  );
  // Of vertices that round alike the last stays: a remainder's, else one that is still there.
  const stored = new Map(rows.map((row) => [placeOf(row.sent[0], row.sent[1]), row.stored]));
  for (const [p, xy] of pathsOf(shape).entries()) {
    for (let i = 0; i < xy.length; i += 2)
      [xy[i], xy[i + 1]] = stored.get(placeOf(sent[p][i], sent[p][i + 1])) ?? [xy[i], xy[i + 1]];
  }
}
