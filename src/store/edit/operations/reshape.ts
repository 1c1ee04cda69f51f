/** moveNode and reshapeEdge: the rows are changed in place, and the kernel must then find nothing more to change. */

import { boxOf } from "../../../geometry/box.js";
import type { Path, Position } from "../../../geometry/shape.js";
import { nodeNear } from "../../../kernel/patch/obstacles.js";
import { type EdgeRow, reversed, sameNumbers } from "../../../kernel/patch/rows.js";
import { TopostoreError } from "../../../problems/problem.js";
import type { Op } from "../changeset.js";
import { requireEdge, requireNode } from "../conflicts.js";
import type { Draft } from "../draft.js";
import { checkClear, obstructed, topologyChanged } from "./clearance.js";
import { forgetLenders, loansOff } from "./lending.js";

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
  if (x === node.x && y === node.y) return;
  const redrawn = patch.edgesAtNode.of(id).map((edgeId): Redrawn => {
    const edge = patch.edges.get(edgeId);
    const xy = [...edge.xy];
    if (edge.origin[0] === id) xy.splice(0, 2, x, y);
    if (edge.origin[1] === id) xy.splice(-2, 2, x, y);
    return {
      edge,
      xy,
      stretches: [...(edge.origin[0] === id ? [xy.slice(0, 4)] : []), ...(edge.origin[1] === id ? [xy.slice(-4)] : [])],
    };
  });
  const swept = [[node.x, node.y, x, y], ...redrawn.flatMap(({ stretches }) => stretches)];
  await reshape(draft, { subject: `node:${id}`, at: [x, y], redrawn, swept }, () => {
    patch.nodes.put({ ...node, x, y, computed: false });
    for (const feature of patch.featuresOnNode.of(id)) draft.reshaped.add(feature);
  });
}

export async function reshapeEdge(draft: Draft, { edge: id, geometry }: Op<"reshapeEdge">): Promise<void> {
  const { patch, frame } = draft;
  const edge = await requireEdge(draft, id);
  const given = frame.line(geometry, "geometry");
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
