/** The sides of a traverse as an ordinary curve. */
import type { Interpolation, Segment } from "../curves/segment.js";
import type { Geometry } from "../geojson.js";
import type { Grid } from "../grid.js";
import type { Position } from "../shape.js";
import { DEGREE, type Ground } from "./ground.js";
import { positionsAlong, type Side } from "./leg.js";

const MOST_ARCS = 360;

/**
 * Beyond 270° the ends of an arc are too close to say where it runs. In degrees a circle on the ground is no circle,
 * and an arc through three of its points strays from it by about a hundredth of the radius times the cube of the angle.
 */
function arcsFor({ angle, length }: Side, ground: Ground): number {
  const radians = Math.abs(angle) * DEGREE;
  const widest = ground.isCurved ? Math.min(0.5, Math.cbrt((0.1 * radians) / length)) : 1.5 * Math.PI;
  return Math.min(MOST_ARCS, Math.ceil(radians / widest));
}

/** The corners that were computed are rounded to the grid. The start, and the end if `keepsEnd`, stay as they were given. */
export function curveThrough(sides: Side[], ground: Ground, grid: Grid, keepsEnd: boolean): Geometry {
  const rounded = ([x, y]: Position): Position => [grid.round(x), grid.round(y)];
  const segments: Segment[] = [];
  sides.forEach((side, i) => {
    const from = i === 0 ? side.from : rounded(side.from);
    const to = keepsEnd && i === sides.length - 1 ? side.to : rounded(side.to);
    const straight: Interpolation = ground.isCurved ? "geodesic" : "linear";
    const interpolation = side.angle === 0 ? straight : "circularArc3Points";
    if (segments.at(-1)?.interpolation !== interpolation) segments.push({ interpolation, coordinates: [from] });
    const parts = side.angle === 0 ? 1 : 2 * arcsFor(side, ground);
    segments[segments.length - 1].coordinates.push(...positionsAlong({ ...side, from, to }, parts, ground));
  });
  return { type: "CompoundCurve", geometries: segments.map((segment) => ({ type: "Curve", ...segment })) };
}
