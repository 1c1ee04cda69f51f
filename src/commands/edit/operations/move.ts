/** moveNode and moveVertex: a corner moves, and each side from it runs straight, or as its curve, to the next corner. */
import { boxOf } from "../../../geometry/box.js";
import type { Path, Position } from "../../../geometry/shape.js";
import { distanceWithin } from "../../../kernel/patch/obstacles.js";
import { type NodeRow, sameNumbers } from "../../../kernel/patch/rows.js";
import { type Shift, type ShiftedSide, shiftedShape } from "../../../kernel/patch/shift.js";
import { Trail } from "../../../kernel/patch/trail.js";
import { fractionAlong } from "../../../kernel/planar/predicates.js";
import type { Op, Point } from "../../../requests/changeset.js";
import type { EditBuffer } from "../../../write/buffer/edit-buffer.js";
import type { Neighbourhood } from "../../../write/buffer/neighbourhood.js";
import { requireNode } from "../../../write/conflicts.js";
import { forgetLenders, loansOff } from "../../../write/operations/lending.js";
import { type Corner, cornerAt, cornerOf } from "./corner.js";
import { checkShapesAfter, TopologyGuard } from "./move-checks.js";
import { linesStoppingAt } from "./placements.js";
import { refitted } from "./refit.js";

export async function moveNode(buffer: EditBuffer, { node: id, to }: Op<"moveNode">): Promise<void> {
  const { patch } = buffer;
  const node = await requireNode(buffer, id);
  const target = buffer.frame.point(to, "to");
  const beside = patch.edgesAtNode.of(id).flatMap((edge) => {
    const { xy, origin } = patch.edges.get(edge);
    return [...(origin[0] === id ? xy.slice(2, 4) : []), ...(origin[1] === id ? xy.slice(-4, -2) : [])];
  });
  const neighbourhood = await buffer.neighbourhood([boxOf([node.x, node.y, ...target, ...beside])]);
  await neighbourhood.view();
  const shift = await plan(buffer, neighbourhood, cornerOf(patch, node), to, `node:${id}`);
  if (!shift) return;
  const guard = new TopologyGuard(buffer, await neighbourhood.view(), shift, node);
  await carryOut(buffer, neighbourhood, shift, 0);
  guard.check();
}

export async function moveVertex(buffer: EditBuffer, { at, to, layers }: Op<"moveVertex">): Promise<void> {
  const { frame } = buffer;
  const [from, target] = [frame.point(at, "at"), frame.point(to, "to")];
  const neighbourhood = await buffer.neighbourhood([boxOf([...from, ...target])]);
  const corner = cornerAt(buffer, await neighbourhood.view(), from, layers);
  const shift = await plan(buffer, neighbourhood, corner, to, "the corner");
  if (!shift) return;
  await checkShapesAfter(buffer, shift);
  await carryOut(buffer, neighbourhood, shift, frame.minReach);
}

/** Finds the sides, and gives the features their heights. Undefined if nothing moves in the plane. */
async function plan(
  buffer: EditBuffer,
  neighbourhood: Neighbourhood,
  corner: Corner,
  point: Point,
  subject: string,
): Promise<Shift | undefined> {
  const { patch, frame } = buffer;
  const to = frame.point(point, "to");
  const isStaying = sameNumbers(to, corner.at);
  if (isStaying && point.length < 3) return undefined;
  const sides: ShiftedSide[] = [];
  for (const [edge, offset] of corner.exits)
    sides.push(await sideOf(buffer, neighbourhood, new Trail(patch, edge, offset, corner.holds), to, subject));
  const shift = { features: corner.features, from: corner.at, to, sides };
  await buffer.heights.move([...shift.features], (shape) => shiftedShape(shape, shift, point[2]), point.length > 2);
  // The corner, and the far end of each side, are real corners of all of these features now.
  const corners = [corner.at, ...sides.map(({ old }) => old.slice(-2))];
  for (const id of isStaying ? buffer.given.keys() : shift.features) {
    const links = patch.featureLinks.get(id);
    patch.featureLinks.put({ ...links, loans: loansOff(links.loans, corners) });
    buffer.reshaped.add(id);
  }
  if (isStaying) return undefined;
  await neighbourhood.include([
    boxOf([...corner.at, ...to, ...sides.flatMap(({ old, fresh }) => [old, fresh].flatMap((xy) => boxOf(xy)))]),
  ]);
  return shift;
}

/** A side ends at the first corner of the features along it. A curve is one side, whatever crosses it. */
async function sideOf(
  buffer: EditBuffer,
  neighbourhood: Neighbourhood,
  trail: Trail,
  to: Position,
  subject: string,
): Promise<ShiftedSide> {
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
  const curve = sameNumbers(to, trail.xy.slice(0, 2)) ? undefined : refitted(buffer, trail.xy, to, subject);
  if (curve) return { ...trail.sideTo(curve.last), fresh: curve.xy };
  const side = trail.sideTo(trail.findCorner() ?? trail.xy.length / 2 - 1);
  const line: Path = [...to, ...side.old.slice(-2)];
  // What stands on the side, and is still on it, stays joined to it.
  const isStillOn = ({ id, x, y }: NodeRow): boolean =>
    standingAt(buffer, id).length > 0 &&
    distanceWithin(line, [x, y], frame.minReach) < Infinity &&
    fractionAlong(Float64Array.of(...line, x, y), 0, 1, 2) > 0;
  const joined = side.passed.filter(isStillOn).flatMap(({ x, y }) => [x, y]);
  return { ...side, fresh: [...to, ...joined, ...line.slice(2)] };
}

/** The points at a node, and the lines that end there. */
const standingAt = (buffer: EditBuffer, node: number): number[] => [
  ...new Set([...buffer.patch.featuresOnNode.of(node), ...linesStoppingAt(buffer, node)]),
];

async function carryOut(buffer: EditBuffer, neighbourhood: Neighbourhood, shift: Shift, reach: number): Promise<void> {
  const { patch, frame } = buffer;
  const { features, from, sides } = shift;
  for (const { passed, fresh } of sides) {
    for (const { id, x, y } of passed.filter(
      (node) => distanceWithin(fresh, [node.x, node.y], frame.minReach) === Infinity,
    ))
      for (const feature of standingAt(buffer, id)) if (!features.has(feature)) buffer.leftBehind.set(feature, [x, y]);
  }
  const linework = [from, ...sides.map(({ old }) => old)];
  forgetLenders(patch, linework);
  const { moved } = await neighbourhood.rebuild({ shift, reach, departure: { lenders: new Set(), linework } });
  buffer.heights.follow(moved);
}
