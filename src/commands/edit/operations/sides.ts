/** Follows the sides of a corner that moves, and says what becomes of the things that stand on them. */
import { boxOf } from "../../../geometry/box.js";
import type { Path, Position } from "../../../geometry/shape.js";
import { distanceWithin } from "../../../kernel/patch/obstacles.js";
import { type NodeRow, sameNumbers } from "../../../kernel/patch/rows.js";
import type { Shift, ShiftedSide } from "../../../kernel/patch/shift.js";
import type { Trail } from "../../../kernel/patch/trail.js";
import { fractionAlong } from "../../../kernel/planar/predicates.js";
import type { EditBuffer } from "../../../write/buffer/edit-buffer.js";
import type { Neighbourhood } from "../../../write/buffer/neighbourhood.js";
import { linesStoppingAt } from "./placements.js";
import { refitted } from "./refit.js";

/** Where a corner goes. */
export interface Move {
  to: Position;
  /** What a refusal calls it. */
  subject: string;
  /** Where another vertex of its features goes at the same time, if anywhere. */
  alongWith?(at: Position): Position | undefined;
}

/** A side ends at the first corner of the features along it. A curve is one side, whatever crosses it. */
export async function sideOf(
  buffer: EditBuffer,
  neighbourhood: Neighbourhood,
  trail: Trail,
  { to, subject, alongWith }: Move,
): Promise<ShiftedSide> {
  await followToCorner(buffer, neighbourhood, trail);
  const vertex = (i: number): Position => [trail.xy[2 * i], trail.xy[2 * i + 1]];
  let last = 1;
  while (last < trail.xy.length / 2 - 1 && !alongWith?.(vertex(last))) last++;
  const endAt = (i: number): Position => alongWith?.(vertex(i)) ?? vertex(i);
  const isStaying = sameNumbers(to, vertex(0));
  const curve = isStaying ? undefined : refitted(buffer, trail.xy.slice(0, 2 * last + 2), to, endAt, subject);
  if (curve) return { ...trail.sideTo(curve.last), fresh: curve.xy, sections: curve.sections };
  last = Math.min(last, trail.findCorner() ?? last);
  const side = trail.sideTo(last);
  const line: Path = [...to, ...endAt(last)];
  // What stands on the side, and is still on it, stays joined to it. Among many moves it may be leaving itself.
  const isStillOn = ({ id, x, y }: NodeRow): boolean =>
    standingAt(buffer, id).length > 0 &&
    distanceWithin(line, [x, y], buffer.frame.minReach) < Infinity &&
    fractionAlong(Float64Array.of(...line, x, y), 0, 1, 2) > 0;
  const joined = alongWith ? [] : side.passed.filter(isStillOn).flatMap(({ x, y }) => [x, y]);
  return { ...side, fresh: [...to, ...joined, ...line.slice(2)] };
}

async function followToCorner(buffer: EditBuffer, neighbourhood: Neighbourhood, trail: Trail): Promise<void> {
  const { patch, frame, curves, heights } = buffer;
  // A vertex with a height or a measure of its own is a corner, however straight the side is there.
  const drift = (await heights.raisedAmong(trail.users)).length > 0 ? undefined : frame.drift;
  const isOpen = (last: number): boolean =>
    (trail.findCorner() ?? last) === last || curves.firstRunOf(trail.xy)?.last === last;
  while (isOpen(trail.xy.length / 2 - 1)) {
    const { id, x, y } = trail.node;
    if (!neighbourhood.has(boxOf([x, y]))) {
      // Beyond a crossing the box reaches as far again, so that a side with many takes few loads.
      const [fromX, fromY] = trail.xy;
      await neighbourhood.include([
        boxOf([fromX, fromY, x, y, ...(trail.findCorner() ? [] : [2 * x - fromX, 2 * y - fromY])]),
      ]);
      await neighbourhood.view();
    }
    const placed = [...patch.featuresOnNode.of(id), ...linesStoppingAt(buffer, id)].some(
      (feature) => !buffer.nameOf(feature) && trail.counts(feature),
    );
    if (placed || !trail.extend(drift)) break;
  }
}

/** The points at a node, and the lines that end there. */
const standingAt = (buffer: EditBuffer, node: number): number[] => [
  ...new Set([...buffer.patch.featuresOnNode.of(node), ...linesStoppingAt(buffer, node)]),
];

export function noteLeftBehind(buffer: EditBuffer, { features, sides }: Shift): void {
  for (const { passed, fresh } of sides) {
    for (const { id, x, y } of passed.filter(
      (node) => distanceWithin(fresh, [node.x, node.y], buffer.frame.minReach) === Infinity,
    ))
      for (const feature of standingAt(buffer, id)) if (!features.has(feature)) buffer.leftBehind.set(feature, [x, y]);
  }
}
