/** The line of a split, as a surveyor gives it: its ends are on the boundary only to the digits that were written down. */
import { RADIAN } from "../../../geometry/curves/earth.js";
import { distanceToSegment } from "../../../geometry/measures.js";
import { locateInRing } from "../../../geometry/orientation.js";
import { fromMetres } from "../../../geometry/reach.js";
import { type Path, type Position, pathThrough, positions, type Shape } from "../../../geometry/shape.js";
import { distanceWithin } from "../../../kernel/patch/obstacles.js";
import { toFine } from "../../../kernel/planar/predicates.js";
import type { CoordinateFrame } from "../../../write/buffer/coordinate-frame.js";

/** An end that stops so far short of the boundary is extended to it. */
const SHORT_METRES = 0.01;

/** The end of a line of the blade, and the vertex before it. */
interface End {
  at: Position;
  before: Position;
}

/** Where an end stops, and the place on the feature that it falls short of. */
export interface Shortfall {
  at: Position;
  aim: Position;
}

const outlineOf = ({ polygons, lines }: Shape): Path[] => (polygons.length > 0 ? polygons.flat() : lines);

function endOf(vertices: number[][]): End | undefined {
  const [x, y] = vertices[vertices.length - 1];
  const before = vertices.findLast((vertex) => vertex[0] !== x || vertex[1] !== y);
  return before && { at: [x, y], before: [before[0], before[1]] };
}

/** Where the line would first meet a segment of the paths if it went on, and that segment. */
function aimOf({ at: [x, y], before }: End, paths: readonly Path[]): { aim: Position; segment: Path } | undefined {
  const [dx, dy] = [x - before[0], y - before[1]];
  let first: { aim: Position; segment: Path; ahead: number } | undefined;
  for (const xy of paths) {
    for (let i = 2; i < xy.length; i += 2) {
      const [ax, ay, bx, by] = [xy[i - 2] - x, xy[i - 1] - y, xy[i] - x, xy[i + 1] - y];
      const [from, to] = [dx * ay - dy * ax, dx * by - dy * bx];
      if (Math.sign(from) === Math.sign(to)) continue;
      const [hx, hy] = [ax + ((bx - ax) * from) / (from - to), ay + ((by - ay) * from) / (from - to)];
      const ahead = hx * dx + hy * dy;
      if (ahead > 0 && ahead < (first?.ahead ?? Infinity))
        first = { aim: [toFine(x + hx), toFine(y + hy)], segment: xy.slice(i - 2, i + 2), ahead };
    }
  }
  return first;
}

const isInside = (rings: readonly Path[], at: Position): boolean =>
  rings.filter((ring) => locateInRing(ring, ...at) === "interior").length % 2 === 1;

/** Where an end is to go: ahead to a side that is near, or else to a corner that it has just missed from inside. */
function goalOf(
  frame: CoordinateFrame,
  end: End,
  targets: readonly Path[],
  rings: readonly Path[],
): Position | undefined {
  const [x, y] = end.at;
  const limit = Math.max(frame.reach, frame.grid.toCells(fromMetres(frame.crs, SHORT_METRES))) + 1;
  const stretch = frame.book.isGeographic ? Math.cos(frame.grid.fromCells(y) / RADIAN) : 1;
  const gapTo = ([ax, ay, bx = ax, by = ay]: number[]): number =>
    distanceToSegment([(ax - x) * stretch, ay - y, (bx - x) * stretch, by - y], 0, 0);
  const hit = aimOf(end, targets);
  if (hit && gapTo(hit.segment) <= limit) return hit.aim;
  if (!isInside(rings, end.at)) return undefined;
  const corners = rings.flatMap(positions).filter((corner) => gapTo(corner) <= limit);
  return corners.sort((a, b) => gapTo(a) - gapTo(b))[0] as Position | undefined;
}

/**
 * Extends each end that stops just short of the feature, or of another line of the blade.
 * `isOnCurve` tells an end that is on a true curve, to which that curve's line will be bent.
 */
export function extended(
  frame: CoordinateFrame,
  blade: Shape,
  feature: Shape,
  isOnCurve: (at: Position) => boolean,
): Shape {
  const lines = blade.lines.map((line) => {
    const targets = [...outlineOf(feature), ...blade.lines.filter((other) => other !== line)];
    const extend = (vertices: number[][]): number[][] => {
      const end = endOf(vertices);
      const goal = end && goalOf(frame, end, targets, feature.polygons.flat());
      if (!end || !goal || isOnCurve(end.at)) return vertices;
      if (targets.some((path) => distanceWithin(path, end.at, frame.minReach) < Infinity)) return vertices;
      // A curve keeps its end, and goes on straight from there.
      const kept = blade.sections ? vertices : vertices.slice(0, -1);
      return [...kept, [...goal, ...vertices[vertices.length - 1].slice(2)]];
    };
    return pathThrough(extend(extend(positions(line)).toReversed()).toReversed());
  });
  return { ...blade, lines };
}

/** Of the ends that are inside an area, or that head for a line, the one that falls least short. */
export function shortfallOf(frame: CoordinateFrame, blade: Shape, feature: Shape): Shortfall | undefined {
  const outline = outlineOf(feature);
  const isLoose = ({ at }: End): boolean =>
    outline.every((path) => distanceWithin(path, at, frame.minReach) === Infinity) &&
    (feature.polygons.length === 0 || isInside(outline, at));
  const length = ({ at, aim }: Shortfall): number => Math.hypot(aim[0] - at[0], aim[1] - at[1]);
  return blade.lines
    .map(positions)
    .flatMap((vertices) => [endOf(vertices), endOf(vertices.toReversed())].flatMap((end) => end ?? []))
    .filter(isLoose)
    .flatMap((end) => {
      const hit = aimOf(end, outline);
      return hit ? { at: end.at, aim: hit.aim } : [];
    })
    .sort((a, b) => length(a) - length(b))[0];
}
