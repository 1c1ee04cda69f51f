import { newEditor } from "./editing.js";

export const curve = (interpolation, coordinates, more = {}) => ({
  type: "Curve",
  interpolation,
  coordinates,
  ...more,
});

export const circle = (centre, radius, more = {}) =>
  curve("circularArcCenterPointWithRadius", [centre], { radius, ...more });

export const compound = (...geometries) => ({ type: "CompoundCurve", geometries });

export const area = (...geometries) => ({ type: "CurvePolygon", geometries });

export const line = (...coordinates) => ({ type: "LineString", coordinates });

export const arc = (...coordinates) => ({ type: "CircularString", coordinates });

/** An editor of a dataset that allows all twelve interpolations, unless the options say otherwise. */
export async function curveEditor(db, operations = [], options = {}) {
  const made = await newEditor(db, operations, { profile: "s100-2b", ...options });
  const row = async (key) =>
    (
      await made.rows(
        "SELECT c.definition, c.length, c.area, c.version, ST_AsText(c.geom, 17) AS wkt, f.geom AS line FROM %s.feature_curve c JOIN %s.feature f USING (id) WHERE c.key = $1",
        [String(key)],
      )
    )[0];
  return { ...made, row };
}

/** The centre, radius and signed angle of the arc through three points, by the textbook's formula. */
export function circleThrough([ax, ay], b, c) {
  const [bx, by, cx, cy] = [b[0] - ax, b[1] - ay, c[0] - ax, c[1] - ay];
  const d = 2 * (bx * cy - by * cx);
  const [b2, c2] = [bx * bx + by * by, cx * cx + cy * cy];
  const [x, y] = [(cy * b2 - by * c2) / d, (bx * c2 - cx * b2) / d];
  const start = Math.atan2(-y, -x);
  const turn = (Math.sign(d) * (Math.atan2(cy - y, cx - x) - start) + 4 * Math.PI) % (2 * Math.PI);
  const radius = Math.hypot(x, y);
  const angle = Math.sign(d) * turn;
  const at = (share, r = radius) => [
    ax + x + r * Math.cos(start + share * angle),
    ay + y + r * Math.sin(start + share * angle),
  ];
  return { centre: [ax + x, ay + y], radius, angle, at };
}

/** The area inside a ring of lines and arcs: that of its corners, and a circular segment for each arc. */
export function ringArea(ring) {
  const parts = ring.geometries ?? [ring];
  const [x, y] = parts[0].coordinates[0];
  let sum = 0;
  for (const { type, coordinates: points } of parts) {
    const step = type === "CircularString" ? 2 : 1;
    for (let i = step; i < points.length; i += step) {
      const [a, b] = [points[i - step], points[i]];
      sum += ((a[0] - x) * (b[1] - y) - (b[0] - x) * (a[1] - y)) / 2;
      const { radius, angle } = step === 2 ? circleThrough(a, points[i - 1], b) : { radius: 0, angle: 0 };
      sum += (radius ** 2 * (angle - Math.sin(angle))) / 2;
    }
  }
  return sum;
}

/** How far the furthest of some points is from a line. */
export function farthest(points, vertices) {
  function away([x, y]) {
    let least = Infinity;
    for (let i = 1; i < vertices.length; i++) {
      const [ax, ay] = [vertices[i - 1][0], vertices[i - 1][1]];
      const [dx, dy] = [vertices[i][0] - ax, vertices[i][1] - ay];
      const t = Math.max(0, Math.min(1, ((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy)));
      least = Math.min(least, (x - ax - t * dx) ** 2 + (y - ay - t * dy) ** 2);
    }
    return Math.sqrt(least);
  }
  return Math.max(...points.map(away));
}

export const along = (at, count = 200) => Array.from({ length: count + 1 }, (_, i) => at(i / count));
