/** A feature's own shape is its stored one without the vertices that it has borrowed. */

import { sectionsKey } from "../../geometry/curves/record.js";
import { append } from "../../geometry/multimap.js";
import { hasOrdinates, mapPaths, type Path, positions, type Shape, withValuesOf } from "../../geometry/shape.js";
import { VertexTable } from "../index/vertex-table.js";
import { bendsOf, runsOf } from "./bends.js";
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

/** It keeps its heights and measures. */
export function ownShape({ shape, loans }: Drawn): Shape | null {
  if (!shape || loans.length === 0) return shape;
  const isBorrowed = positionsOf(loans.map(({ x, y }) => [x, y]));
  return mapPaths(shape, (xy, isRing) => {
    const last = xy.length / 2 - 1;
    const own: number[] = [];
    for (let v = 0; v <= last; v++)
      if ((!isRing && (v === 0 || v === last)) || !isBorrowed(xy[2 * v], xy[2 * v + 1])) own.push(v);
    if (own.length === 0) return withValuesOf(xy.slice(), xy, (values) => values.slice());
    if (own[0] !== 0) own.push(own[0]);
    const path: Path = [];
    for (const v of own) path.push(xy[2 * v], xy[2 * v + 1]);
    return withValuesOf(path, xy, (values) => own.map((v) => values[v]));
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
 * One that it sends back on a side that has changed stays borrowed, if it is within `slack` cells of that.
 */
export function withOldLoans(given: Shape, old: Drawn, slack: number): Drawn & { shape: Shape } {
  if (!old.shape || old.loans.length === 0) return { shape: given, loans: [] };
  const lenders = new Map(old.loans.map((loan) => [`${loan.x},${loan.y}`, loan]));
  const isBorrowed = (x: number, y: number): boolean => lenders.has(`${x},${y}`);
  const runs = new Map<string, Path[]>();
  mapPaths(old.shape, (xy, isRing) => {
    for (const run of runsOf(xy, isRing, isBorrowed)) {
      for (const way of [run, reversed(run)]) append(runs, endsOf(way), way);
    }
    return xy;
  });
  const loans = new Set<Loan>();
  const owned: Path[] = [];
  const shape = mapPaths(given, (xy, isRing) => {
    const pieces = runsOf(xy, isRing, isBorrowed).map((run) => {
      const known = runs.get(endsOf(run))?.filter((candidate) => isSubsequence(run, candidate));
      const whole = known?.find((candidate) => candidate.length === run.length) ?? known?.[0];
      const side = whole ?? run;
      for (const v of [0, side.length / 2 - 1, ...(whole ? [] : bendsOf(run, slack))])
        owned.push(side.slice(2 * v, 2 * v + 2));
      for (let i = 2; i < side.length - 2; i += 2) loans.add(lenders.get(`${side[i]},${side[i + 1]}`) as Loan);
      return side;
    });
    return pieces.length > 0 ? pieces.flatMap((piece, i) => piece.slice(i === 0 ? 0 : 2)) : xy;
  });
  const isOwned = positionsOf([...owned, ...given.points]);
  return { shape, loans: [...loans].filter(({ x, y }) => !isOwned(x, y)) };
}

const endsOf = (run: Path): string => `${run.slice(0, 2)} ${run.slice(-2)}`;

function isSubsequence(short: Path, long: Path): boolean {
  let matched = 0;
  for (let i = 0; i < long.length; i += 2)
    if (long[i] === short[matched] && long[i + 1] === short[matched + 1]) matched += 2;
  return matched === short.length;
}

/** Text that is the same for shapes with the same heights and measures at their own vertices. */
export function heightsKey({ shape, loans }: Drawn): string {
  if (!shape || !hasOrdinates(shape)) return "";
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

/** Whether two have the same `ownKey`. That is slow to spell, and a sum over the sides of their rings tells most areas apart. */
export const isOwnCopy = (a: Drawn, b: Drawn): boolean =>
  (a.loans === b.loans && hasSameParts(a.shape, b.shape)) ||
  (sumOfSides(a) === sumOfSides(b) && ownKey(a) === ownKey(b));

const PARTS = ["points", "lines", "polygons", "polyhedra", "sections"] as const;
const hasSameParts = (a: Shape | null, b: Shape | null): boolean => PARTS.every((name) => a?.[name] === b?.[name]);

function sumOfSides(drawn: Drawn): number {
  let sum = 0;
  for (const xy of ownShape(drawn)?.polygons.flat() ?? [])
    for (let i = 2; i < xy.length; i += 2)
      if (xy[i] !== xy[i - 2] || xy[i + 1] !== xy[i - 1])
        sum = (sum + (xy[i] ^ xy[i + 1]) + (xy[i - 2] ^ xy[i - 1])) | 0;
  return sum;
}
