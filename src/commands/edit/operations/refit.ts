/** Moves the end of a curve. An arc keeps its angle, a geodesic or a loxodrome is drawn anew, and a spline's last control point moves. */
import { curvePath } from "../../../geometry/curves/compound.js";
import { ALL_CURVES, ARCS_ONLY, defineRun } from "../../../geometry/curves/define.js";
import { drawCurves } from "../../../geometry/curves/draw.js";
import { explainCurve } from "../../../geometry/curves/explain.js";
import { type Segment, STRIDES, samePlace } from "../../../geometry/curves/segment.js";
import { lineShape, type Path, type Position } from "../../../geometry/shape.js";
import { cellOf } from "../../../kernel/planar/predicates.js";
import type { EditBuffer } from "../../../write/buffer/edit-buffer.js";

/** The line of a curve that has a new start, and the place of its end among the vertices of the line that it had. */
interface Refitted {
  xy: Path;
  last: number;
}

/** Undefined unless the line, which is in cells, starts along such a curve. */
export function refitted(buffer: EditBuffer, cells: Path, to: Position, subject: string): Refitted | undefined {
  const { frame, curves } = buffer;
  const run = curves.firstRunOf(cells);
  if (!run || samePlace(cells, cells.slice(2 * run.last))) return undefined;
  const line = frame.toWorld(cells);
  const old = defineRun(line, run, frame.book, run.carrier.course.radius === undefined ? ALL_CURVES : ARCS_ONLY);
  if (!old || old.coordinates.length < 2 || !samePlace(old.coordinates[0], line)) return undefined;
  try {
    const { lines, sections } = drawCurves(lineShape(curvePath([withStart(old, frame.position(...to))])), frame.book);
    const fresh = lines[0].map((value) => cellOf(frame.grid.toCells(value)));
    if (!samePlace(fresh, to) || !samePlace(fresh.slice(-2), cells.slice(2 * run.last))) return undefined;
    curves.offer(sections);
    return { xy: fresh, last: run.last };
  } catch (error) {
    throw explainCurve(error, subject, [subject]);
  }
}

/** Arcs and conics are turned and scaled about their other end. */
function withStart(segment: Segment, start: Position): Segment {
  const [first, ...rest] = segment.coordinates;
  const [x, y] = rest[rest.length - 1];
  const [ux, uy, vx, vy] = [first[0] - x, first[1] - y, start[0] - x, start[1] - y];
  const [a, b] = [ux * vx + uy * vy, ux * vy - uy * vx].map((product) => product / (ux * ux + uy * uy));
  const turned = ([px, py]: number[]): number[] => [x + a * (px - x) - b * (py - y), y + b * (px - x) + a * (py - y)];
  return { ...segment, coordinates: [start, ...(segment.interpolation in STRIDES ? rest.map(turned) : rest)] };
}
