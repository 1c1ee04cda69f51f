/** Moves the ends of a curve. An arc keeps its angle, a geodesic or a loxodrome is drawn anew, and a spline's last control point moves. */
import { curvePath } from "../../../geometry/curves/compound.js";
import { ALL_CURVES, ARCS_ONLY, defineRun, reversedCurve } from "../../../geometry/curves/define.js";
import { drawCurves } from "../../../geometry/curves/draw.js";
import { explainCurve } from "../../../geometry/curves/explain.js";
import { type Section, type Segment, STRIDES, samePlace } from "../../../geometry/curves/segment.js";
import { lineShape, type Path, type Position } from "../../../geometry/shape.js";
import { cellOf } from "../../../kernel/planar/predicates.js";
import type { EditBuffer } from "../../../write/buffer/edit-buffer.js";

/** The line of a curve that has a new start, and the place of its end among the vertices of the line that it had. */
interface Refitted {
  xy: Path;
  last: number;
  sections?: readonly Section[];
}

/** Undefined unless the line, which is in cells, starts along such a curve. `endAt` says where one of its vertices goes. */
export function refitted(
  buffer: EditBuffer,
  cells: Path,
  to: Position,
  endAt: (vertex: number) => Position,
  subject: string,
): Refitted | undefined {
  const { frame, curves } = buffer;
  const run = curves.firstRunOf(cells);
  if (!run || samePlace(cells, cells.slice(2 * run.last))) return undefined;
  const line = frame.toWorld(cells);
  const old = defineRun(line, run, frame.book, run.carrier.course.radius === undefined ? ALL_CURVES : ARCS_ONLY);
  if (!old || old.coordinates.length < 2 || !samePlace(old.coordinates[0], line)) return undefined;
  const end = endAt(run.last);
  try {
    const moved = withEnds(
      old,
      frame.position(...to),
      samePlace(end, cells.slice(2 * run.last)) ? undefined : frame.position(...end),
    );
    const { lines, sections } = drawCurves(lineShape(curvePath([moved])), frame.book);
    const fresh = lines[0].map((value) => cellOf(frame.grid.toCells(value)));
    if (!samePlace(fresh, to) || !samePlace(fresh.slice(-2), end)) return undefined;
    return { xy: fresh, last: run.last, sections };
  } catch (error) {
    throw explainCurve(error, subject, [subject]);
  }
}

/** Arcs and conics are turned and scaled. With two new ends, they come out the same from whichever they are followed. */
function withEnds(segment: Segment, start: Position, end: Position | undefined): Segment {
  if (!end) return withStart(segment, start);
  if ((start[0] - end[0] || start[1] - end[1]) > 0) return reversedCurve(withEnds(reversedCurve(segment), end, start));
  return reversedCurve(withStart(reversedCurve(withStart(segment, start)), end));
}

function withStart(segment: Segment, start: Position): Segment {
  const [first, ...rest] = segment.coordinates;
  const [x, y] = rest[rest.length - 1];
  const [ux, uy, vx, vy] = [first[0] - x, first[1] - y, start[0] - x, start[1] - y];
  const [a, b] = [ux * vx + uy * vy, ux * vy - uy * vx].map((product) => product / (ux * ux + uy * uy));
  const turned = ([px, py]: number[]): number[] => [x + a * (px - x) - b * (py - y), y + b * (px - x) + a * (py - y)];
  return { ...segment, coordinates: [start, ...(segment.interpolation in STRIDES ? rest.map(turned) : rest)] };
}
