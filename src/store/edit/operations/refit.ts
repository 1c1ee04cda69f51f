/** Moves the end of a curve. An arc keeps its angle, a geodesic or a loxodrome is drawn anew, and a spline's last control point moves. */
import { boxOf } from "../../../geometry/box.js";
import { curvePath } from "../../../geometry/curves/compound.js";
import { defineRun } from "../../../geometry/curves/define.js";
import { drawCurves } from "../../../geometry/curves/draw.js";
import { type Segment, STRIDES, samePlace } from "../../../geometry/curves/segment.js";
import { lineShape, type Path, type Position } from "../../../geometry/shape.js";
import { type EdgeRow, reversed } from "../../../kernel/patch/rows.js";
import { cellOf } from "../../../kernel/predicates.js";
import { explainCurve } from "../../import/curves.js";
import type { Draft } from "../draft.js";

/** An edge's line once a node of its has moved, if it leaves that node along such a curve. With it come the new stretch and the old. */
export function refitted(
  draft: Draft,
  edge: EdgeRow,
  node: number,
  to: Position,
): { xy: Path; stretches: Path[]; replaced: Path } | undefined {
  const { frame, curves } = draft;
  const turn = (xy: Path): Path => (edge.origin[0] === node ? xy : reversed(xy));
  const cells = turn(edge.xy);
  const line = frame.toWorld(cells);
  const [run] =
    edge.origin[0] === edge.origin[1] ? [] : (curves.guide(() => [boxOf(cells)])?.tracer.runsOf(line) ?? []);
  const old = run?.first === 0 ? defineRun(line, run, frame.book, run.carrier.course.radius !== undefined) : undefined;
  const segment =
    old && old.coordinates.length > 1 && samePlace(old.coordinates[0], line)
      ? withStart(old, frame.position(...to))
      : undefined;
  if (!segment) return undefined;
  try {
    const { lines, sections } = drawCurves(lineShape(curvePath([segment])), frame.book);
    const fresh = lines[0].map((value) => cellOf(frame.grid.toCells(value)));
    if (!samePlace(fresh, to) || !samePlace(fresh.slice(-2), cells.slice(2 * run.last))) return undefined;
    curves.offer(sections);
    return {
      xy: turn([...fresh, ...cells.slice(2 * run.last + 2)]),
      stretches: [fresh],
      replaced: cells.slice(0, 2 * run.last + 2),
    };
  } catch (error) {
    throw explainCurve(error, `edge:${edge.id}`, [`edge:${edge.id}`]);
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
