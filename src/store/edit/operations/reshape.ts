/** moveNode and reshapeEdge: the rows are changed in place, and the kernel must then find nothing more to change. */

import { boxOf } from "../../../geometry/box.js";
import { hasHeights, type Path, type Position, type Shape } from "../../../geometry/shape.js";
import { nodeNear } from "../../../kernel/patch/obstacles.js";
import { type EdgeRow, reversed, sameNumbers } from "../../../kernel/patch/rows.js";
import { boxesAlong } from "../../../kernel/patch/zones.js";
import { TopostoreError } from "../../../problems/problem.js";
import type { Op } from "../changeset.js";
import { requireEdge, requireNode } from "../conflicts.js";
import type { Draft } from "../draft.js";
import { checkClear, obstructed, topologyChanged } from "./clearance.js";
import { forgetLenders, loansOff } from "./lending.js";
import { refitted } from "./refit.js";

/** An edge's new line, and the stretch of it that is new, with the stretch that it replaces. */
interface Redrawn {
  edge: EdgeRow;
  xy: Path;
  stretches: Path[];
}

export async function moveNode(draft: Draft, { node: id, to }: Op<"moveNode">): Promise<void> {
  const { patch, frame } = draft;
  const node = await requireNode(draft, id);
  const [x, y] = frame.point(to, "to");
  const isStaying = x === node.x && y === node.y;
  if (isStaying && to.length < 3) return;
  const edges = patch.edgesAtNode.of(id).map((edge) => patch.edges.get(edge));
  const users = [...patch.featuresOnNode.of(id), ...edges.flatMap((edge) => patch.usersOf(edge))];
  // Heights and curves are with the features, and areas come only with their faces.
  if (frame.hasHeights || draft.start.hasCurves || patch.sections.stored.size > 0)
    await draft.site([boxOf([node.x, node.y])]);
  await draft.relief.move(users, [node.x, node.y], [x, y], to[2]);
  const swept = [[node.x, node.y, x, y]];
  const redrawn = edges.map((edge): Redrawn => {
    const moved: Redrawn = { edge, xy: edge.xy, stretches: [] };
    for (const side of [0, 1].filter((end) => edge.origin[end] === id)) {
      const leaving = side ? reversed(moved.xy) : moved.xy;
      const bent = isStaying ? undefined : refitted(draft, leaving, [x, y], `edge:${edge.id}`);
      const xy = bent?.xy ?? [x, y, ...leaving.slice(2)];
      moved.xy = side ? reversed(xy) : xy;
      moved.stretches.push(bent?.fresh ?? xy.slice(0, 4));
      swept.push(...moved.stretches, bent?.replaced ?? []);
    }
    return moved;
  });
  await reshape(draft, { subject: `node:${id}`, at: [x, y], redrawn, swept }, () => {
    patch.nodes.put({ ...node, x, y, computed: false });
    for (const feature of patch.featuresOnNode.of(id)) draft.reshaped.add(feature);
  });
}

export async function reshapeEdge(draft: Draft, { edge: id, geometry }: Op<"reshapeEdge">): Promise<void> {
  const { patch, frame } = draft;
  const edge = await requireEdge(draft, id);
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
  draft.curves.offer(shape.sections);
  if (hasHeights(shape)) await raise(draft, edge, shape);
  if (sameNumbers(xy, edge.xy)) return;
  const common = (a: Path, b: Path): number => Math.max(0, (a.findIndex((value, i) => value !== b[i]) & ~1) - 2);
  const head = common(xy, edge.xy);
  const tail = Math.min(common(reversed(xy), reversed(edge.xy)), Math.min(xy.length, edge.xy.length) - head - 2);
  const [fresh, old] = [xy, edge.xy].map((path) => path.slice(head, path.length - tail));
  await reshape(
    draft,
    {
      subject: `edge:${id}`,
      at: [fresh[0], fresh[1]],
      redrawn: [{ edge, xy, stretches: [fresh] }],
      swept: [fresh, old],
    },
    () => undefined,
  );
}

/** The features along an edge get the heights of its new line, if they have any. */
async function raise(draft: Draft, edge: EdgeRow, shape: Shape): Promise<void> {
  await draft.site(boxesAlong(edge.xy));
  const raised = await draft.relief.raisedAmong(draft.patch.usersOf(edge));
  if (raised.length === 0) draft.frame.dropped.add("heights");
  for (const { id } of raised) {
    draft.given.set(id, shape);
    draft.reshaped.add(id);
  }
}

interface Reshaping {
  subject: string;
  at: Position;
  redrawn: Redrawn[];
  /** All that could be jumped over lies in the box of these. */
  swept: Path[];
}

async function reshape(
  draft: Draft,
  { subject, at, redrawn, swept }: Reshaping,
  changeNodes: () => void,
): Promise<void> {
  const { patch } = draft;
  const site = await draft.site([boxOf(swept.flat())]);
  const view = await site.view();
  changeNodes();
  for (const { edge, xy, stretches } of redrawn) {
    patch.edges.put({ ...edge, xy });
    for (const id of patch.usersOf(edge)) {
      // A vertex beside a change is a real corner now.
      const makeUp = patch.makeUps.get(id);
      patch.makeUps.put({ ...makeUp, loans: loansOff(makeUp.loans, stretches) });
      draft.reshaped.add(id);
    }
  }
  checkClear(draft, view);
  for (const { edge, stretches } of redrawn) {
    const repeats = stretches.some((xy) =>
      xy.some((x, i) => i >= 2 && i % 2 === 0 && x === xy[i - 2] && xy[i + 1] === xy[i - 1]),
    );
    if (repeats) throw obstructed(draft, { code: "edge-not-simple", nodes: [], edges: [edge.id], at });
  }
  forgetLenders(
    patch,
    redrawn.flatMap(({ stretches }) => stretches),
  );
  if ((await site.rebuild({})).isChanged) throw topologyChanged(draft, subject, at);
}
