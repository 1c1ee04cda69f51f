/** Tells the loans that lie on a straight side from those at which snapping has bent it, which are corners. */
import type { CurveBook } from "../../geometry/curves/curve-book.js";
import type { Path, Shape } from "../../geometry/shape.js";
import { roughDistance, withinReach } from "../planar/predicates.js";
import type { Loan } from "./rows.js";

/**
 * The places of the inner vertices that a run needs in order to stay within `slack` cells of all the others
 * (Douglas and Peucker's algorithm).
 */
export function bendsOf(run: Path, slack: number): number[] {
  const xy = Float64Array.from(run);
  const bends: number[] = [];
  const pending = [[0, run.length / 2 - 1]];
  for (let ends = pending.pop(); ends; ends = pending.pop()) {
    const [from, to] = ends;
    let [farthest, most] = [-1, -1];
    for (let v = from + 1; v < to; v++) {
      const distance = roughDistance(xy, from, to, v);
      if (distance > most) [farthest, most] = [v, distance];
    }
    if (farthest < 0 || withinReach(xy, from, to, farthest, slack)) continue;
    bends.push(farthest);
    pending.push([from, farthest], [farthest, to]);
  }
  return bends;
}

/** Cuts a path at each vertex that is not borrowed. A ring is turned to start at one. */
export function runsOf(path: Path, isRing: boolean, isBorrowed: (x: number, y: number) => boolean): Path[] {
  const isOwn = (xy: Path, i: number): boolean => !isBorrowed(xy[i], xy[i + 1]);
  const start = isRing ? path.findIndex((_, i) => i % 2 === 0 && isOwn(path, i)) : 0;
  const xy = start <= 0 ? path : [...path.slice(start, -2), ...path.slice(0, start + 2)];
  const runs: Path[] = [];
  for (let from = 0, i = 2; i < xy.length; i += 2) {
    if (i < xy.length - 2 && !isOwn(xy, i)) continue;
    runs.push(xy.slice(from, i + 2));
    from = i;
  }
  return runs;
}

/**
 * With a tolerance, a feature that comes in is bent through the corners of others. Those are part of its shape, and
 * stay when the others go. A curve needs its samples and its ends, and no other vertex. The shape is in cells.
 */
export function withoutBends(shape: Shape, loans: readonly Loan[], book: CurveBook, drift: number): readonly Loan[] {
  if (loans.length === 0) return loans;
  const { sections = [] } = shape;
  const straight = new Map(loans.map((loan) => [`${loan.x} ${loan.y}`, loan]));
  for (const { curve, stops } of sections) {
    const needed = [...book.carrierOf(curve).xy, ...stops[0].slice(1), ...stops[stops.length - 1].slice(1)];
    for (let i = 0; i < needed.length; i += 2)
      straight.delete(`${book.grid.toCells(needed[i])} ${book.grid.toCells(needed[i + 1])}`);
  }
  const slack = drift + (sections.length > 0 ? Math.ceil(book.grid.toCells(2 * book.reach)) : 0);
  const xs = new Set(loans.map(({ x }) => x));
  const isBorrowed = (x: number, y: number): boolean => xs.has(x) && straight.has(`${x} ${y}`);
  const runs = [
    ...shape.lines.flatMap((line) => runsOf(line, false, isBorrowed)),
    ...shape.polygons.flat().flatMap((ring) => runsOf(ring, true, isBorrowed)),
  ];
  for (const run of runs.filter(({ length }) => length > 4))
    for (const v of bendsOf(run, slack)) straight.delete(`${run[2 * v]} ${run[2 * v + 1]}`);
  return straight.size < loans.length ? [...straight.values()] : loans;
}
