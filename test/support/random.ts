/** Random geometry on tiny grids, where touching, overlapping and collapsing are the rule. */
import fc from "fast-check";

/** Set FUZZ to a number of runs, for a longer search from a new seed. */
export const runs = (numRuns) => (process.env.FUZZ ? { numRuns: Number(process.env.FUZZ) } : { numRuns, seed: 19107 });

/** Coordinates from 0 to `size`, in steps of 1 / `steps`. */
export function geometries({ size = 6, steps = 1 } = {}) {
  const value = fc.noBias(fc.integer({ min: 0, max: size * steps })).map((n) => n / steps);
  const position = fc.tuple(value, value);
  const line = fc.array(position, { minLength: 2, maxLength: 5 });
  const box = fc.tuple(position, position).map(([[a, b], [c, d]]) => [
    [a, b],
    [c, b],
    [c, d],
    [a, d],
  ]);
  const ring = fc.oneof(box, fc.array(position, { minLength: 3, maxLength: 6 })).map((open) => [...open, open[0]]);
  const rings = fc.oneof(fc.tuple(ring), fc.array(ring, { minLength: 1, maxLength: 3 }));
  const of = (type, coordinates) => fc.record({ type: fc.constant(type), coordinates });
  const several = (item) => fc.array(item, { minLength: 1, maxLength: 3 });
  const kinds = {
    point: of("Point", position),
    line: of("LineString", line),
    polygon: of("Polygon", rings),
    multiPolygon: of("MultiPolygon", several(rings)),
  };
  const single = fc.oneof(kinds.point, kinds.line, kinds.line, kinds.polygon, kinds.polygon);
  const collection = fc.record({ type: fc.constant("GeometryCollection"), geometries: several(single) });
  const any = fc.oneof(
    single,
    single,
    single,
    kinds.multiPolygon,
    of("MultiLineString", several(line)),
    of("MultiPoint", several(position)),
    collection,
  );
  return { ...kinds, any, position, scene: fc.array(any, { minLength: 1, maxLength: 5 }) };
}

export function mapPositions(geometry, move) {
  const walk = (item) => (typeof item[0] === "number" ? move(item) : item.map(walk));
  return geometry.geometries
    ? { ...geometry, geometries: geometry.geometries.map((member) => mapPositions(member, move)) }
    : { ...geometry, coordinates: walk(geometry.coordinates) };
}
