/**
 * Moves heights from one surface to another, with the database's PROJ.
 *
 * Where PROJ lacks a grid it leaves a height as it is, and PostGIS does not tell. So each step here keeps one geodetic datum,
 * in which that fallback changes nothing at all, and a height that comes back unchanged counts as not transformed.
 */

import type { Session } from "../../db/session.js";
import type { Crs } from "../../geometry/crs/system.js";
import { heightUnitOf, type Reference, type VerticalSystem } from "../../geometry/crs/vertical.js";
import { lineShape, withHeights } from "../../geometry/shape.js";
import { readWkb, toWkb, viewOf } from "../../geometry/wkb.js";
import { crsOfSrid } from "./systems.js";
import { transformInPlace } from "./transform.js";

export type Point3 = [x: number, y: number, z: number];

/** The new height of each point, or NaN where PROJ has none. PROJ may also fail outright. */
export type Shift = (session: Session, points: Point3[]) => Promise<number[]>;

type Side = Reference & { crs: Crs };

/** EPSG's codes for longitude and latitude on one datum, without and with the height above its ellipsoid. */
interface Frame {
  flat: number;
  raised: number;
}

/** A system for PROJ, and the metres upwards in one unit of its third axis. */
interface Level {
  name: string;
  unit: number;
}

const WGS84: Frame = { flat: 4326, raised: 4979 };
/** In metres: far above the rounding of doubles, and far below what any grid resolves. */
const UNCHANGED = 1e-8;

const FRAME = `
  SELECT min(srid) FILTER (WHERE starts_with(srtext, 'GEOGCS["' || $1 || '"')) AS flat,
    min(srid) FILTER (WHERE strpos(srtext, 'CS[ellipsoidal,3]') > 0
      AND starts_with(replace(srtext, 'BOUNDCRS[SOURCECRS[', ''), 'GEOGCRS["' || $1 || '"')) AS raised
  FROM spatial_ref_sys WHERE auth_name = 'EPSG' AND auth_srid = srid AND strpos(left(srtext, 200), '["' || $1 || '"') > 0`;

/** Undefined if EPSG does not know one of the surfaces. */
export async function findShift(session: Session, from: Side, to: Side): Promise<Shift | undefined> {
  const frames: Frame[] = [];
  for (const { crs, isEllipsoid, system } of [from, to]) {
    const frame = isEllipsoid ? await frameOf(session, crs) : undefined;
    if (frame) frames.push(frame);
    else if (!system) return undefined;
  }
  const [frame = WGS84, last = frame] = frames;
  const degrees = await crsOfSrid(session, frame.flat);
  const source = from.system ? levelOf(frame, from.system) : ellipsoidOf(frame);
  const target = to.system ? levelOf(frame, to.system) : ellipsoidOf(last);
  const [unitIn, unitOut] = [from, to].map(({ crs, isDepth }) => heightUnitOf(crs) * (isDepth ? -1 : 1));
  // EPSG takes many modern datums for one, but none whose ellipsoids differ in size.
  const radii = [degrees, await crsOfSrid(session, last.flat)].map(({ definition }) => definition?.semiMajorAxis);
  const mayStay = frames.length === 2 && radii[0] === radii[1];

  return async (own, points) => {
    const [xy, z] = [points.flatMap((point) => point.slice(0, 2)), points.map((point) => point[2] * unitIn)];
    await transformInPlace(own, [xy], from.crs, degrees);
    const step = (a: Level, b: Level): Promise<number[]> => transformHeights(own, xy, z, a, b);
    let moved = await step(source, target);
    const refuse = (fallback: number[]): void => {
      moved = moved.map((height, i) => (Math.abs(height - fallback[i]) < UNCHANGED ? Number.NaN : height));
    };
    if (!mayStay) refuse(z);
    // An older PROJ does not even turn a depth round.
    if (source.unit * target.unit < 0) refuse(z.map((height) => -height));
    // Between two geoids, PROJ may have the grid of only one.
    if (frames.length === 0 && moved.some(Number.isFinite)) {
      refuse(await step(source, ellipsoidOf(frame)));
      refuse(await step(ellipsoidOf(frame), target));
    }
    return moved.map((height) => height / unitOut);
  };
}

const ellipsoidOf = ({ raised }: Frame): Level => ({ name: `EPSG:${raised}`, unit: 1 });

const levelOf = ({ flat }: Frame, { code, unit, isDepth }: VerticalSystem): Level => ({
  name: `EPSG:${flat}+${code}`,
  unit: isDepth ? -unit : unit,
});

/** An old datum, such as Amersfoort, has no ellipsoidal heights of its own. Those that a dataset on it keeps are WGS 84's. */
async function frameOf(session: Session, { wkt, definition, label }: Crs): Promise<Frame | undefined> {
  const name = definition?.kind === "geographic" ? definition.name : /GEOGCS\["([^"]*)"/.exec(wkt ?? "")?.[1];
  const [{ flat, raised }] = await session.rows<Record<keyof Frame, number | null>>(FRAME, [name ?? ""]);
  if (flat && raised) return { flat, raised };
  return label.kind === "code" ? WGS84 : undefined;
}

/** The heights are in metres upwards, before and after. */
async function transformHeights(
  session: Session,
  xy: number[],
  z: number[],
  from: Level,
  to: Level,
): Promise<number[]> {
  const path = withHeights(
    [...xy],
    z.map((height) => height / from.unit),
  );
  const [{ line }] = await session.rows<{ line: Buffer }>(
    "SELECT ST_AsBinary(ST_Transform(ST_GeomFromWKB($1), $2::text, $3::text)) AS line",
    [toWkb(lineShape(path)), from.name, to.name],
  );
  const moved = readWkb(viewOf(line))?.shape.lines[0]?.z ?? [];
  return z.map((_, i) => moved[i] * to.unit);
}
