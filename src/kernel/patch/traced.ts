/** A client gets induced vertices with the geometry that it reads. One that it traces into a new side is no corner of that. */
import { append } from "../../geometry/multimap.js";
import type { Path } from "../../geometry/shape.js";
import { bendsOf } from "./bends.js";
import type { Patch } from "./patch.js";
import { type EdgeRow, type Loan, reversed } from "./rows.js";
import type { Arrival } from "./scene.js";
import type { View } from "./zones.js";

/** Gives the function that adds such vertices to an arrival's loans. A line is straight if it is so within `slack` cells. */
export function tracedLoans(patch: Patch, view: View, slack: number): (arrival: Arrival) => Arrival {
  const edges = view.edges.map((id) => patch.edges.get(id));
  const users = new Set(edges.flatMap((edge) => patch.usersOf(edge)));
  const induced = new Set([...users].flatMap((id) => patch.featureLinks.find(id)?.loans.map(({ x }) => x) ?? []));
  if (induced.size === 0) return (arrival) => arrival;
  const leaving = new Map<string, { edge: EdgeRow; next: Path }[]>();
  for (const edge of edges) {
    for (const [x, y, ...next] of [edge.xy.slice(0, 4), reversed(edge.xy.slice(-4))])
      if (induced.has(x)) append(leaving, `${x} ${y}`, { edge, next });
  }
  const isStraight = (...places: Path[]): boolean => bendsOf(places.flat(), slack).length === 0;

  const isTraced = (path: Path, v: number, [before, after]: number[]): boolean => {
    const [a, at, b] = [before, v, after].map((i) => path.slice(2 * i, 2 * i + 2));
    const along = (leaving.get(`${at[0]} ${at[1]}`) ?? [])
      .filter(({ next }) => [a, b].some((end) => isStraight(at, next, end) || isStraight(at, end, next)))
      .flatMap(({ edge }) => patch.usersOf(edge));
    const borrows = (id: number): boolean =>
      !!patch.featureLinks.find(id)?.loans.some(({ x, y }) => x === at[0] && y === at[1]);
    return along.length > 0 && along.every(borrows) && isStraight(a, at, b) && isLevel(path, before, v, after);
  };
  const loansOn = (path: Path, isRing: boolean): Loan[] => {
    const last = path.length / 2 - 1;
    const loans: Loan[] = [];
    for (let v = isRing ? 0 : 1; v < last; v++)
      if (induced.has(path[2 * v]) && isTraced(path, v, [v > 0 ? v - 1 : last - 1, v + 1]))
        loans.push({ x: path[2 * v], y: path[2 * v + 1], lender: 0 });
    return loans;
  };
  return (arrival) => {
    const { shape, loans = [] } = arrival;
    const found = [
      ...shape.lines.flatMap((line) => loansOn(line, false)),
      ...shape.polygons.flat().flatMap((ring) => loansOn(ring, true)),
    ];
    const all = new Map([...found, ...loans].map((loan) => [`${loan.x} ${loan.y}`, loan]));
    return found.length > 0 ? { ...arrival, loans: [...all.values()] } : arrival;
  };
}

/** A height that is so near to the line between those beside it was computed, and printed to the micrometre or better. */
const LEAST_BREAK = 1e-6;

/** Whether a vertex has no height, or the one that it would get from those before and after it. */
function isLevel(path: Path, before: number, v: number, after: number): boolean {
  const { z } = path;
  const [a, b] = [before, after].map((i) => Math.hypot(path[2 * i] - path[2 * v], path[2 * i + 1] - path[2 * v + 1]));
  return !z || !(Math.abs(z[v] - (z[before] * b + z[after] * a) / (a + b)) > LEAST_BREAK);
}
