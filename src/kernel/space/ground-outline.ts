import { Grid } from "../../geometry/grid.js";
import { ringSense } from "../../geometry/orientation.js";
import type { Shape } from "../../geometry/shape.js";
import { ShapeList } from "../../geometry/shape-list.js";
import { flatten } from "../heights/drape.js";
import { arrange } from "../planar/arrange.js";

/** What a shape covers of the ground, to within a power of ten. A wall that covers nothing is its line. */
export function groundOutlineOf(given: Shape, precision: number): Shape {
  const shape = flatten({ ...given, polyhedra: undefined });
  const senses = shape.polygons.map(([ring]) => ringSense(ring));
  const [up, down] = [1, -1].map((sense) => shape.polygons.filter((_, i) => senses[i] === sense));
  // Of a solid, the floors cover just what the roofs do.
  const polygons = given.polyhedra?.length && down.length > 0 && down.length <= up.length ? down : [...up, ...down];
  if (polygons.length < 2)
    return { ...shape, polygons, lines: polygons.length ? shape.lines : [...shape.lines, ...shape.polygons.flat()] };
  const grid = new Grid(Number(`1e${Math.max(-9, Math.min(6, Math.floor(Math.log10(precision))))}`));
  const complex = arrange(new ShapeList([{ ...shape, points: [], lines: [], polygons }]), {
    grid,
    invalid: new Set([0]),
  });
  return { ...shape, polygons: complex.featureShape(0, "MultiPolygon").polygons };
}
