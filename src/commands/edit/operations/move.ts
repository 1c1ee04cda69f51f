/** moveNode and moveVertex: a corner moves, and each side from it runs straight, or as its curve, to the next corner. */
import { boxOf } from "../../../geometry/box.js";
import { sameNumbers } from "../../../kernel/patch/rows.js";
import { type Shift, type ShiftedSide, shiftedShape } from "../../../kernel/patch/shift.js";
import { Trail } from "../../../kernel/patch/trail.js";
import type { Op, Point } from "../../../requests/changeset.js";
import type { EditBuffer } from "../../../write/buffer/edit-buffer.js";
import type { Neighbourhood } from "../../../write/buffer/neighbourhood.js";
import { requireNode } from "../../../write/conflicts.js";
import { forgetLenders, loansOff } from "../../../write/operations/lending.js";
import { type Corner, cornerAt, cornerOf } from "./corner.js";
import { checkShapesAfter, TopologyGuard } from "./move-checks.js";
import { noteLeftBehind, sideOf } from "./sides.js";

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
    sides.push(await sideOf(buffer, neighbourhood, new Trail(patch, edge, offset, corner.holds), { to, subject }));
  buffer.curves.offer(sides.flatMap(({ sections }) => sections ?? []));
  const shift = { features: corner.features, from: corner.at, to, sides };
  await buffer.heights.move([...shift.features], (shape) => shiftedShape(shape, [shift], point[2]), point.length > 2);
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

async function carryOut(buffer: EditBuffer, neighbourhood: Neighbourhood, shift: Shift, reach: number): Promise<void> {
  const { patch } = buffer;
  const { from, sides } = shift;
  noteLeftBehind(buffer, shift);
  const linework = [from, ...sides.map(({ old }) => old)];
  forgetLenders(patch, linework);
  const { moved } = await neighbourhood.rebuild({ shift, reach, departure: { lenders: new Set(), linework } });
  buffer.heights.follow(moved);
}
