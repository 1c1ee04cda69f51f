/** GeoJSON and the like are in degrees by their standard, but are often saved in a projected system without saying so. This tells the two apart. */
import pg from "pg";
import { crsOfSrid } from "../../catalog/crs/systems.js";
import { transformBox } from "../../catalog/crs/transform-box.js";
import { type DatasetRow, schemaOf } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { liesInArea } from "../../geometry/crs/areas.js";
import { type Crs, isGeographic } from "../../geometry/crs/system.js";
import { furthestOf, liesWithin, type Source } from "../../intake/source.js";

/** In a dataset's units: features this near the origin could be the neighbours of coordinates that look like degrees. */
const NEAR_ORIGIN = 10_000;

export const looksLikeDegrees = (source: Source): boolean => source.count > 0 && liesWithin([source], 180, 90);

/**
 * The sources that are in WGS 84, though the dataset is in the projected system `crs`.
 * The dataset's features tell that, and if it has none, the system's area of use.
 */
export async function inDegreesAfterAll(
  session: Session,
  sources: Source[],
  crs: Crs,
  existing: DatasetRow | undefined,
): Promise<Source[]> {
  if (crs.srid === 0 || isGeographic(crs)) return [];
  const doubtful = sources.filter((source) => source.layer.crs.kind === "presumed" && looksLikeDegrees(source));
  if (doubtful.length === 0) return [];
  const isFar = existing && (await isFarFromOrigin(session, existing));
  return (isFar ?? (await landsInArea(session, doubtful, crs))) ? doubtful : [];
}

/** Null for a dataset without shapes. */
async function isFarFromOrigin(session: Session, { name, srid }: DatasetRow): Promise<boolean | null> {
  const features = `SELECT FROM ${pg.escapeIdentifier(schemaOf(name))}.feature`;
  const [{ isFar }] = await session.rows<{ isFar: boolean | null }>(
    `SELECT CASE WHEN EXISTS (${features} WHERE geom && ST_Expand(ST_Point(0, 0, ${srid}), ${NEAR_ORIGIN})) THEN false
       WHEN EXISTS (${features} WHERE NOT ST_IsEmpty(geom)) THEN true END AS "isFar"`,
  );
  return isFar;
}

/** Whether the middle of the sources, read as degrees, is where the system is meant to be used. */
async function landsInArea(session: Session, sources: Source[], crs: Crs): Promise<boolean> {
  const [west, south, east, north] = furthestOf(sources);
  const [x, y] = [(west[0] + east[0]) / 2, (south[1] + north[1]) / 2];
  if (!crs.definition || !Number.isFinite(x)) return false;
  const box = await transformBox(session, [x, y, x, y], await crsOfSrid(session, 4326), crs);
  return !!box && liesInArea(crs.definition, box);
}
