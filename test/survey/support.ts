import { Readable } from "node:stream";

export const legsOf = (...pairs) => pairs.map(([bearing, distance]) => ({ bearing, distance }));

export const traverse = (start, legs, more = {}) => ({ type: "Traverse", start, legs, ...more });

export const csv = (...lines) => Readable.from([`${lines.join("\n")}\n`]);

/** The true areas by key, as PostGIS measures the arcs. */
export async function trueAreas({ rows }, layer = "things") {
  const found = await rows("SELECT key, area FROM %s.feature_curve WHERE layer = $1", [layer]);
  return Object.fromEntries(found.map(({ key, area }) => [key, area]));
}

export const cornersOf = async ({ rows }, key) =>
  (
    await rows("SELECT ST_X(p.geom) x, ST_Y(p.geom) y FROM %s.feature f, ST_DumpPoints(f.geom) p WHERE key = $1", [key])
  ).map(({ x, y }) => [x, y]);
