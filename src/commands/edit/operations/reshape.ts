/** reshapeEdge: the row is changed in place, and the kernel must then find nothing more to change. */

import { boxOf } from "../../../geometry/box.js";
import { hasOrdinates, ordinatesOf, type Path, type Position, type Shape, withOnly } from "../../../geometry/shape.js";
import { bendsOf } from "../../../kernel/patch/bends.js";
import { nodeNear } from "../../../kernel/patch/obstacles.js";
import { type EdgeRow, reversed, sameNumbers } from "../../../kernel/patch/rows.js";
import { boxesAlong } from "../../../kernel/patch/zones.js";
import { TopostoreError } from "../../../problems/problem.js";
import type { Op } from "../../../requests/changeset.js";
import type { EditBuffer } from "../../../write/buffer/edit-buffer.js";
import { requireEdge } from "../../../write/conflicts.js";
import { forgetLenders, loansOff } from "../../../write/operations/lending.js";
import { checkClear, obstructed, topologyChanged } from "./clearance.js";

export async function reshapeEdge(buffer: EditBuffer, { edge: id, geometry }: Op<"reshapeEdge">): Promise<void> {
  const { patch, frame } = buffer;
  const edge = await requireEdge(buffer, id);
  const { shape, xy: given } = frame.line(geometry, "geometry");
  const [start, end] = edge.origin.map((node) => patch.nodes.get(node));
  const fits = (xy: Path): boolean =>
    [
      nodeNear([start], [xy[0], xy[1]], frame.reach),
      nodeNear([end], [xy[xy.length - 2], xy[xy.length - 1]], frame.reach),
    ].every(Boolean);
  const line = [given, reversed(given)].find((xy) => xy.length >= 4 && fits(xy));
  if (!line) {
    throw new TopostoreError(
      "edge-off-node",
      `the new line of edge:${id} does not run from its node:${start.id} to its node:${end.id}`,
      {
        subjects: [`edge:${id}`],
        location: frame.position(given[0], given[1]),
        hint: "Keep its two ends. To move one, use moveNode.",
      },
    );
  }
  const xy = [start.x, start.y, ...line.slice(2, -2), end.x, end.y];
  buffer.curves.offer(shape.sections);
  if (hasOrdinates(shape)) await raise(buffer, edge, shape);
  if (sameNumbers(xy, edge.xy)) return;
  const common = (a: Path, b: Path): number => Math.max(0, (a.findIndex((value, i) => value !== b[i]) & ~1) - 2);
  const head = common(xy, edge.xy);
  const tail = Math.min(common(reversed(xy), reversed(edge.xy)), Math.min(xy.length, edge.xy.length) - head - 2);
  const [fresh, old] = [xy, edge.xy].map((path) => path.slice(head, path.length - tail));
  await redraw(buffer, { ...edge, xy }, fresh, old);
}

/** The features along an edge get the heights and the measures of its new line, if they have any of their own. */
async function raise(buffer: EditBuffer, edge: EdgeRow, shape: Shape): Promise<void> {
  await buffer.neighbourhood(boxesAlong(edge.xy));
  const raised = await buffer.heights.raisedAmong(buffer.patch.usersOf(edge));
  const held = raised.flatMap((feature) => ordinatesOf(feature.shape));
  for (const ordinate of ordinatesOf(shape)) if (!held.includes(ordinate)) buffer.frame.dropped.add(ordinate);
  for (const { id, shape: own } of raised) {
    const line = withOnly(shape, ordinatesOf(own));
    if (!hasOrdinates(line)) continue;
    buffer.given.set(id, line);
    buffer.reshaped.add(id);
  }
}

/** `fresh` is the stretch of the edge's new line that takes the place of `old`. */
async function redraw(buffer: EditBuffer, edge: EdgeRow, fresh: Path, old: Path): Promise<void> {
  const { patch, frame } = buffer;
  const at: Position = [fresh[0], fresh[1]];
  const neighbourhood = await buffer.neighbourhood([boxOf([...boxOf(fresh), ...boxOf(old)])]);
  const view = await neighbourhood.view();
  patch.edges.put(edge);
  // A vertex beside a change is a real corner now, unless the line has stayed straight.
  const isStraight = [fresh, old].every((path) => bendsOf(path, frame.minReach).length === 0);
  for (const id of patch.usersOf(edge)) {
    const links = patch.featureLinks.get(id);
    patch.featureLinks.put({ ...links, loans: loansOff(links.loans, [isStraight ? fresh.slice(2, -2) : fresh]) });
    buffer.reshaped.add(id);
  }
  checkClear(buffer, view);
  if (fresh.some((x, i) => i >= 2 && i % 2 === 0 && x === fresh[i - 2] && fresh[i + 1] === fresh[i - 1]))
    throw obstructed(buffer, { code: "edge-not-simple", nodes: [], edges: [edge.id], at });
  forgetLenders(patch, [fresh]);
  if ((await neighbourhood.rebuild({})).isChanged) throw topologyChanged(buffer, `edge:${edge.id}`, at);
}
