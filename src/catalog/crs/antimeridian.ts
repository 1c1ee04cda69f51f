/** PROJ puts every longitude within ±180°, which turns a shape across that meridian inside out. This puts it right again. */
import type { Session } from "../../db/session.js";
import { boxOf } from "../../geometry/box.js";
import { type Crs, isGeographic } from "../../geometry/crs/system.js";
import type { Path, Shape } from "../../geometry/shape.js";
import { pathsOf } from "../../geometry/shape.js";
import { transformInPlace, turnOf, wrapped } from "./transform.js";

/** A transformed shape, and its paths as they were before. */
export interface Moved {
  shape: Shape;
  before: readonly ArrayLike<number>[];
}

/** The condition that a transformed geometry may have been turned inside out. */
export function isWideSql(geometry: string, crs: Crs): string {
  const turn = turnOf(crs);
  return turn ? `ST_XMax(${geometry}) - ST_XMin(${geometry}) > ${turn / 2}` : "false";
}

/** The indices of the x at which a path has jumped by more than half a turn. */
export function jumpsOf(xy: ArrayLike<number>, turn: number): number[] {
  const jumps: number[] = [];
  for (let i = 2; i < xy.length; i += 2) if (Math.abs(xy[i] - xy[i - 2]) > turn / 2) jumps.push(i);
  return jumps;
}

/**
 * Makes each path go on past the antimeridian where it crosses that, and returns the shapes that do. A side may truly be
 * longer than half the world, so two more points on it tell which way it goes.
 */
export async function rejoin(session: Session, moved: readonly Moved[], from: Crs, to: Crs): Promise<Set<Shape>> {
  const turn = turnOf(to) ?? Infinity;
  const jumps = moved.flatMap(({ shape, before }) =>
    pathsOf(shape).flatMap((path, p) =>
      jumpsOf(path, turn).map((i) => {
        const along = (share: number): number[] =>
          [i, i + 1].map((k) => before[p][k - 2] + share * (before[p][k] - before[p][k - 2]));
        return { shape, path, i, between: Float64Array.of(...along(1 / 3), ...along(2 / 3)) };
      }),
    ),
  );
  await transformInPlace(
    session,
    jumps.map(({ between }) => between),
    from,
    to,
  );
  const crossing = new Set<Shape>();
  const steps = new Map<Path, Map<number, number>>();
  for (const { shape, path, i, between } of jumps) {
    const [a, b, c, d] = [path[i - 2], between[0], between[2], path[i]];
    const step = Math.round((wrapped(b - a, turn) + wrapped(c - b, turn) + wrapped(d - c, turn) - (d - a)) / turn);
    if (step === 0) continue;
    steps.set(path, (steps.get(path) ?? new Map<number, number>()).set(i, step));
    crossing.add(shape);
  }
  for (const shape of crossing) {
    for (const line of shape.lines) unroll(line, steps.get(line), turn);
    for (const rings of shape.polygons) {
      for (const ring of rings) {
        const own = steps.get(ring);
        const winding = [...(own?.values() ?? [])].reduce((sum, step) => sum + step, 0);
        if (own && winding !== 0) closeOverPole(ring, own, winding, turn, isGeographic(to) ? 90 : turn / 2);
        else unroll(ring, own, turn);
      }
      const [west, , east] = boxOf(rings[0]);
      for (const hole of rings.slice(1)) shift(hole, -turn * Math.round((hole[0] - (west + east) / 2) / turn));
    }
  }
  return crossing;
}

/** `steps` has the turns that the path gains at each crossing. It keeps its western part, and goes on to the east. */
function unroll(path: Path, steps: Map<number, number> | undefined, turn: number): void {
  if (!steps) return;
  const turns: number[] = [];
  for (let i = 0; i < path.length; i += 2) turns.push((turns.at(-1) ?? 0) + (steps.get(i) ?? 0));
  const least = turns.reduce((a, b) => Math.min(a, b));
  const east = turns.reduce((most, count, v) => Math.max(most, path[2 * v] + (count - least) * turn), -Infinity);
  const first = east > turn ? least + 1 : least;
  for (const [v, count] of turns.entries()) path[2 * v] += (count - first) * turn;
}

/** A ring round a pole is opened where it crosses the antimeridian nearest to that, and closed along the edge of the map. */
function closeOverPole(ring: Path, steps: Map<number, number>, winding: number, turn: number, top: number): void {
  const [, south, , north] = boxOf(ring);
  const pole = south + north > 0 ? top : -top;
  const crossings = [...steps].flatMap(([i, step]) => {
    const share = ((step * turn) / 2 - ring[i - 2]) / (ring[i] + step * turn - ring[i - 2]) || 0;
    return step === Math.sign(winding) ? { v: i / 2, share, y: ring[i - 1] + share * (ring[i + 1] - ring[i - 1]) } : [];
  });
  const { v, share, y } = crossings.reduce((a, b) => (a.y * pole >= b.y * pole ? a : b));
  const count = ring.length / 2 - 1;
  const order = Array.from({ length: count }, (_, k) => ((v - 1 + k) % count) + 1);
  const edge = (Math.sign(winding) * turn) / 2;
  let turns = 0;
  const along = order.flatMap((w) => {
    if (w !== v) turns += steps.get(2 * w) ?? 0;
    return [ring[2 * w] + turns * turn, ring[2 * w + 1]];
  });
  const closed = [-edge, y].concat(along, [edge, y, edge, pole, -edge, pole, -edge, y]);
  for (const [i, value] of closed.entries()) ring[i] = value;
  // Whatever else the ring has for each vertex, such as heights, follows the vertices.
  for (const [name, values] of Object.entries<unknown>({ ...ring })) {
    if (!Array.isArray(values) || values.length !== count + 1) continue;
    const cut = values[v - 1] + share * (values[v] - values[v - 1]);
    Object.assign(ring, {
      [name]: [cut].concat(
        order.map((w) => values[w]),
        [cut, cut, cut, cut],
      ),
    });
  }
}

function shift(xy: Path | Float64Array, by: number): void {
  for (let i = 0; by !== 0 && i < xy.length; i += 2) xy[i] += by;
}

/** Moves a path by a whole turn, if that brings it nearer to a meridian and keeps it within a turn of Greenwich. */
export function turnTowards(xy: Path | Float64Array, meridian: number, turn: number): void {
  const [west, , east] = boxOf(xy);
  const by = turn * Math.round((meridian - (west + east) / 2) / turn);
  if (west + by >= -turn && east + by <= turn) shift(xy, by);
}

/** The same for a whole shape, in which holes stay with their shells. */
export function turnShapeTowards(shape: Shape | null, meridian: number, turn: number): void {
  for (const [first, ...holes] of shape
    ? [...[...shape.points, ...shape.lines].map((path) => [path]), ...shape.polygons]
    : []) {
    turnTowards(first, meridian, turn);
    for (const hole of holes) turnTowards(hole, first[0], turn);
  }
}

/** Puts each vertex within half a turn of a meridian. */
export function keepNear(shape: Shape, meridian: number, turn: number): void {
  for (const xy of pathsOf(shape))
    for (let i = 0; i < xy.length; i += 2) xy[i] += turn * Math.round((meridian - xy[i]) / turn);
}

/** Whether a path lies on both sides of Greenwich. Data with such paths has no better place to be cut than the antimeridian. */
export function spansGreenwich(xy: ArrayLike<number>): boolean {
  const [west, , east] = boxOf(xy);
  return west < 0 && east > 0;
}
