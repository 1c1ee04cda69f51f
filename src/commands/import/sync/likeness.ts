/** Tells whether a stored shape is a delivered one, where no digest does. Shapes are in cells. */
import { mapPaths, ORDINATES, type Path, pathsOf, type Shape, withValuesOf } from "../../../geometry/shape.js";
import { positionsOf } from "../../../kernel/patch/own-shape.js";
import { digestInCells } from "../../../write/deliveries/traces.js";

/** A vertex is joined to another within a quarter cell, and then rounded. */
const MOST_ROUNDING = 0.75;

const cellOf = (value: number): number => Math.round(value) + 0;

/** Whether they have the same vertices. A file with fewer digits may have put one just across the border of its cell. */
export function isRoundedCopy(stored: Shape | null, delivered: Shape | null): boolean {
  const isStored = positionsOf(pathsOf(stored).map((xy) => xy.map(cellOf)));
  const near = (value: number): number[] =>
    [cellOf(value), cellOf(value) + Math.sign(value - cellOf(value))].filter(
      (cell) => Math.abs(cell - value) <= MOST_ROUNDING,
    );
  const storedNear = (x: number, y: number): number[] | undefined =>
    near(x)
      .flatMap((east) => near(y).map((north) => [east, north]))
      .find(([east, north]) => isStored(east, north));
  const round = (xy: Path): Path => {
    const cells: Path = [];
    for (let i = 0; i < xy.length; i += 2) {
      const [x, y] = [cellOf(xy[i]), cellOf(xy[i + 1])];
      const other = isStored(x, y) ? undefined : storedNear(xy[i], xy[i + 1]);
      cells.push(other?.[0] ?? x, other?.[1] ?? y);
    }
    return withValuesOf(cells, xy);
  };
  return digestInCells(stored) === digestInCells(delivered && mapPaths(delivered, round));
}

/** Whether snapping by up to `slack`, or other samples of its curves, may have made the stored shape of the delivered one. */
export function isSnappedCopy(stored: Shape | null, delivered: Shape | null, slack: number): boolean {
  if (!stored || !delivered || stored.lines.length !== delivered.lines.length) return false;
  const isClose = (a: Path, b: Path): boolean => Math.hypot(a[0] - b[0], a[1] - b[1]) <= slack;
  return (
    stored.lines.every((line, i) => isClose(line, delivered.lines[i])) &&
    ordinateValues(stored) === ordinateValues(delivered) &&
    liesAlong(stored, delivered, slack) &&
    liesAlong(delivered, stored, slack)
  );
}

const ordinateValues = (shape: Shape): string =>
  JSON.stringify(ORDINATES.map((name) => [...new Set(pathsOf(shape).flatMap((xy) => xy[name] ?? []))].sort()));

/** Each search starts at the side that the last one found, and goes both ways, so like shapes take linear time. */
function liesAlong(shape: Shape, other: Shape, slack: number): boolean {
  const sides = pathsOf(other).flatMap(sidesOf);
  let at = 0;
  const isAlong = (x: number, y: number): boolean => {
    for (let tried = 0; tried < sides.length; tried++) {
      const side = (at + (tried & 1 ? (tried + 1) / 2 : sides.length - tried / 2)) % sides.length;
      if (distanceTo(sides[side], x, y) > slack) continue;
      at = side;
      return true;
    }
    return false;
  };
  return pathsOf(shape).every((xy) => xy.every((x, i) => i & 1 || isAlong(x, xy[i + 1])));
}

/** A point is a side without length. */
const sidesOf = (xy: Path): number[][] =>
  xy.length === 2 ? [[...xy, ...xy]] : Array.from({ length: xy.length / 2 - 1 }, (_, v) => xy.slice(2 * v, 2 * v + 4));

function distanceTo([ax, ay, bx, by]: number[], x: number, y: number): number {
  const [dx, dy] = [bx - ax, by - ay];
  const along = Math.min(1, Math.max(0, ((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy) || 0));
  return Math.hypot(x - ax - along * dx, y - ay - along * dy);
}
