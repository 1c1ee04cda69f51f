/** A feature's own shape is its stored one without the vertices that it has borrowed. */
import { sectionsKey } from "../../geometry/curves/record.js";
import { hasHeights, mapPaths, type Path, positions, type Shape } from "../../geometry/shape.js";
import { VertexTable } from "../vertex-table.js";
import { type Loan, reversed } from "./rows.js";

export interface Drawn {
  shape: Shape | null;
  loans: readonly Loan[];
}

export function positionsOf(paths: readonly Path[]): (x: number, y: number) => boolean {
  const table = new VertexTable();
  for (const xy of paths) table.addAll(xy);
  return (x, y) => table.find(x, y) >= 0;
}

export function ownShape({ shape, loans }: Drawn): Shape | null {
  if (!shape || loans.length === 0) return shape;
  const isBorrowed = positionsOf(loans.map(({ x, y }) => [x, y]));
  return mapPaths(shape, (xy, isRing) => {
    const isKept = (i: number): boolean =>
      (!isRing && (i === 0 || i === xy.length - 2)) || !isBorrowed(xy[i], xy[i + 1]);
    const kept = xy.filter((_, i) => isKept(i & ~1));
    return isKept(0) ? kept : [...kept, ...(kept.length > 0 ? kept.slice(0, 2) : xy)];
  });
}

/** Text that is the same for shapes with the same points, lines and ring segments, however the rings start or turn. */
export function signatureOf(shape: Shape | null): string {
  if (!shape) return "";
  if (shape.polyhedra)
    return JSON.stringify([
      shape.polyhedra,
      ...[shape.points, shape.lines, ...shape.polygons].map((paths) => paths.map(positions)),
    ]);
  const sides = shape.polygons
    .flat()
    .flatMap((xy) =>
      xy.flatMap((x, i) =>
        i < 2 || i & 1 || (x === xy[i - 2] && xy[i + 1] === xy[i - 1])
          ? []
          : [`${xy[i - 2]} ${xy[i - 1]}`, `${x} ${xy[i + 1]}`].sort().join(),
      ),
    );
  const lines = shape.lines.map((xy) =>
    xy.filter((_, i) => i < 2 || xy[i & ~1] !== xy[(i & ~1) - 2] || xy[i | 1] !== xy[(i | 1) - 2]),
  );
  return JSON.stringify([[...new Set(shape.points.map(String))].sort(), lines, sides.sort()]);
}

/**
 * Gives a feature's new shape the borrowed vertices that its old one had, on every side that is still the same.
 * So it makes no difference whether a client sends those vertices back or not (guarantee 5).
 */
export function withOldLoans(given: Shape, old: Drawn): Drawn & { shape: Shape } {
  if (!old.shape || old.loans.length === 0) return { shape: given, loans: [] };
  const lenders = new Map(old.loans.map((loan) => [`${loan.x},${loan.y}`, loan]));
  const runs = new Map<string, Path[]>();
  mapPaths(old.shape, (xy, isRing) => {
    for (const run of runsOf(xy, isRing, lenders)) {
      for (const way of [run, reversed(run)]) runs.set(endsOf(way), [...(runs.get(endsOf(way)) ?? []), way]);
    }
    return xy;
  });
  const loans = new Set<Loan>();
  const owned: Path[] = [];
  const shape = mapPaths(given, (xy, isRing) => {
    const pieces = runsOf(xy, isRing, lenders).map((run) => {
      const known = runs.get(endsOf(run))?.filter((candidate) => isSubsequence(run, candidate));
      const whole = known?.find((candidate) => candidate.length === run.length) ?? known?.[0];
      owned.push(whole ? [...run.slice(0, 2), ...run.slice(-2)] : run);
      for (let i = 2; whole && i < whole.length - 2; i += 2)
        loans.add(lenders.get(`${whole[i]},${whole[i + 1]}`) as Loan);
      return whole ?? run;
    });
    return pieces.length > 0 ? pieces.flatMap((piece, i) => piece.slice(i === 0 ? 0 : 2)) : xy;
  });
  const isOwned = positionsOf([...owned, ...given.points]);
  return { shape, loans: [...loans].filter(({ x, y }) => !isOwned(x, y)) };
}

const endsOf = (run: Path): string => `${run.slice(0, 2)} ${run.slice(-2)}`;

/** Cuts a path at each vertex that is not borrowed. A ring is turned to start at one. */
function runsOf(path: Path, isRing: boolean, borrowed: Map<string, Loan>): Path[] {
  const isOwn = (xy: Path, i: number): boolean => !borrowed.has(`${xy[i]},${xy[i + 1]}`);
  const start = isRing
    ? Math.max(
        0,
        path.findIndex((_, i) => i % 2 === 0 && isOwn(path, i)),
      )
    : 0;
  const xy = start === 0 ? path : [...path.slice(start, -2), ...path.slice(0, start + 2)];
  const runs: Path[] = [];
  for (let from = 0, i = 2; i < xy.length; i += 2) {
    if (i < xy.length - 2 && !isOwn(xy, i)) continue;
    runs.push(xy.slice(from, i + 2));
    from = i;
  }
  return runs;
}

function isSubsequence(short: Path, long: Path): boolean {
  let matched = 0;
  for (let i = 0; i < long.length; i += 2)
    if (long[i] === short[matched] && long[i + 1] === short[matched + 1]) matched += 2;
  return matched === short.length;
}

/** Text that is the same for shapes with the same heights at their own vertices. */
export function heightsKey({ shape, loans }: Drawn): string {
  if (!shape || !hasHeights(shape)) return "";
  const isBorrowed = positionsOf(loans.map(({ x, y }) => [x, y]));
  const own = (path: Path): string[] =>
    positions(path)
      .flatMap((vertex) => (isBorrowed(vertex[0], vertex[1]) ? [] : String(vertex)))
      .filter((text, i, all) => text !== all[i - 1]);
  return JSON.stringify([
    shape.lines.map(own),
    ...[shape.points, shape.polygons.flat()].map((paths) => [...new Set(paths.flatMap(own))].sort()),
  ]);
}

/** The same for all that is a feature's own: its vertices, their heights and its curves. */
export const ownKey = (drawn: Drawn): string =>
  signatureOf(ownShape(drawn)) + heightsKey(drawn) + sectionsKey(drawn.shape?.sections);
