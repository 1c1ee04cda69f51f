/** Strict heights: one at each position. Where features cross, both have a vertex, so comparing vertices is enough. */

import type { DatasetRow } from "../db/schema/tables.js";
import type { Session } from "../db/session.js";
import { type Problem, problem } from "../problems/problem.js";

const MOST = 1000;

/** Heights are compared as decimals, so that a difference of exactly the tolerance passes. */
const clashes = (features: string, isOwn: string): string => `
  SELECT json_build_array(x, y, min(z), max(z), (array_agg(name ORDER BY z, name))[1], (array_agg(name ORDER BY z DESC, name))[1])::text AS clash
  FROM (
    SELECT f.id, f.layer || '/' || f.key AS name, ST_X(p.geom) AS x, ST_Y(p.geom) AS y, ST_Z(p.geom) AS z
    FROM feature f, ST_DumpPoints(f.geom) p WHERE ${features}) vertex
  WHERE z <> 'NaN' GROUP BY x, y HAVING max(z)::numeric - min(z)::numeric > $1 AND ${isOwn} ORDER BY x, y LIMIT ${MOST}`;

const ALL = clashes("true", "true");
const NEAR = clashes(
  "f.id = ANY (ARRAY(SELECT other.id FROM feature own JOIN feature other ON other.geom && own.geom WHERE own.id = ANY ($2)))",
  "bool_or(id = ANY ($2))",
);

/** Finds the positions with two heights in a strict dataset: those of the given features, or by default all. */
export async function findHeightClashes(
  session: Session,
  dataset: DatasetRow,
  features?: readonly number[],
): Promise<Problem[]> {
  if (dataset.z !== "strict" || dataset.draft || features?.length === 0) return [];
  const rows = await session.rows<{ clash: string }>(features ? NEAR : ALL, [
    dataset.z_tolerance,
    ...(features ? [features] : []),
  ]);
  return rows.map(({ clash }) => {
    const [x, y, low, high, lower, higher]: [number, number, number, number, string, string] = JSON.parse(clash);
    const message =
      lower === higher
        ? `${lower} has the heights ${low} and ${high} at one position`
        : `${lower} has the height ${low} where ${higher} has ${high}`;
    return problem("heights-differ", message, {
      subjects: [...new Set([lower, higher])],
      location: [x, y],
      hint: `They may differ by ${dataset.z_tolerance} here. Correct one, or use a dataset with --z loose, where each feature keeps its own.`,
    });
  });
}
