/** Has GEOS judge the polygons of a free dataset that have holes or several parts. */
import type { Session } from "../db/session.js";
import type { Problem } from "../problems/problem.js";
import { describeStoredFault } from "../profiles/feature-faults.js";
import type { Profile } from "../profiles/profiles.js";
import type { Surface } from "./tile/tile.js";

/** They travel as one binary value, which an array of them would not. */
const INVALID = `
  SELECT n, lower(reason) AS reason, ST_X(location) AS x, ST_Y(location) AS y FROM (
    SELECT n, size, sum(size) OVER (ORDER BY n)::integer AS last FROM unnest($2::integer[]) WITH ORDINALITY sizes (size, n)) parts,
    ST_IsValidDetail(ST_GeomFromWKB(substr($1::bytea, last - size + 1, size))) WHERE NOT valid`;

/** Requires: each ring is closed and has three corners. An exception of GEOS would end the embedded database. */
export async function checkSurfaces(session: Session, profile: Profile, surfaces: Surface[] = []): Promise<Problem[]> {
  if (surfaces.length === 0) return [];
  const values = [Buffer.concat(surfaces.map(({ wkb }) => wkb)), surfaces.map(({ wkb }) => wkb.length)];
  const rows = await session.rows<{ n: number; reason: string; x: number; y: number }>(INVALID, values);
  return rows.map(({ n, reason, x, y }) =>
    describeStoredFault(profile, surfaces[n - 1].name, ["valid-surfaces", `is invalid: ${reason}`, [x, y]]),
  );
}
