/** Finds the features that have a corner, and the edges by which they leave it. */
import { distance } from "../../../geometry/curves/segment.js";
import type { Position } from "../../../geometry/shape.js";
import type { Patch } from "../../../kernel/patch/patch.js";
import { nodesIn } from "../../../kernel/patch/reconcile.js";
import { directedId, type NodeRow } from "../../../kernel/patch/rows.js";
import type { View } from "../../../kernel/patch/zones.js";
import { withinReach } from "../../../kernel/planar/predicates.js";
import { TopostoreError } from "../../../problems/problem.js";
import { listSome } from "../../../problems/wording.js";
import type { EditBuffer } from "../../../write/buffer/edit-buffer.js";

/** A directed edge, and the place of the corner among its vertices. */
type Exit = [edge: number, offset: number];

export interface Corner {
  at: Position;
  /** The features that move with it. */
  features: Set<number>;
  exits: Exit[];
  /** Whether a feature's corners can hold one of its sides. */
  holds: (feature: number) => boolean;
}

const usersOf = (patch: Patch, [edge]: Exit): number[] => patch.usersOf(patch.edges.get(Math.abs(edge)));

/** A node takes all that is on it along. */
export function cornerOf(patch: Patch, { id, x, y }: NodeRow): Corner {
  const exits = patch.edgesAtNode
    .of(id)
    .map((edge) => patch.edges.get(edge))
    .flatMap((edge) =>
      [0, 1].flatMap((side): Exit[] => (edge.origin[side] === id ? [[directedId(edge, side), 0]] : [])),
    );
  const features = new Set([...patch.featuresOnNode.of(id), ...exits.flatMap((exit) => usersOf(patch, exit))]);
  return { at: [x, y], features, exits, holds: () => true };
}

/**
 * The features that own the vertex at a position move, and with them those that share a side with one of them there.
 * A crossing that none owns takes all of its features along.
 */
export function cornerAt(buffer: EditBuffer, view: View, position: Position, layers?: readonly string[]): Corner {
  const { patch, frame } = buffer;
  const holds = (feature: number): boolean => !layers || layers.includes(buffer.identities.get(feature).layer ?? "");
  const [nearest] = verticesNear(patch, view, position, frame.minReach).filter(({ features }) =>
    [...features].some(holds),
  );
  if (!nearest) throw noCorner(frame.position(...position), layers);
  const owners = ownersOf(patch, nearest, holds);
  return spread(patch, { ...nearest, holds }, owners.length > 0 ? owners : [...nearest.features].filter(holds));
}

/** As `cornerAt`, but a crossing is no corner. */
export function ownCornerNear(
  { patch }: EditBuffer,
  view: View,
  position: Position,
  holds: Corner["holds"],
  reach: number,
): Corner | undefined {
  const nearest = verticesNear(patch, view, position, reach).find((one) => ownersOf(patch, one, holds).length > 0);
  return nearest && spread(patch, { ...nearest, holds }, ownersOf(patch, nearest, holds));
}

const ownersOf = (patch: Patch, { at, features }: Corner, holds: Corner["holds"]): number[] =>
  [...features].filter(
    (id) => holds(id) && !patch.featureLinks.get(id).loans.some(({ x, y }) => x === at[0] && y === at[1]),
  );

/** The corner of some features, and of those that share a side with one of them there. */
function spread(patch: Patch, { at, exits, holds }: Corner, first: number[]): Corner {
  const features = new Set(first);
  // A set is iterated up to what is added to it meanwhile.
  for (const feature of features) {
    for (const users of exits.map((exit) => usersOf(patch, exit)))
      if (users.includes(feature)) for (const other of users.filter(holds)) features.add(other);
  }
  return { at, features, holds, exits: exits.filter((exit) => usersOf(patch, exit).some((id) => features.has(id))) };
}

/** Nearest first. */
function verticesNear(patch: Patch, view: View, [x, y]: Position, reach: number): Corner[] {
  const isNear = (vx: number, vy: number): boolean =>
    Math.abs(vx - x) <= reach && withinReach(Float64Array.of(vx, vy, x, y), 0, 0, 1, reach);
  const found = nodesIn(patch, view).flatMap((node) => (isNear(node.x, node.y) ? cornerOf(patch, node) : []));
  for (const edge of view.edges.map((id) => patch.edges.get(id))) {
    const { id, xy } = edge;
    for (let i = 1, last = xy.length / 2 - 1; i < last; i++) {
      if (!isNear(xy[2 * i], xy[2 * i + 1])) continue;
      const exits: Exit[] = [
        [id, i],
        [-id, last - i],
      ];
      found.push({ at: [xy[2 * i], xy[2 * i + 1]], features: new Set(patch.usersOf(edge)), exits, holds: () => true });
    }
  }
  return found.sort((a, b) => distance(a.at, [x, y]) - distance(b.at, [x, y]));
}

function noCorner(location: Position, layers?: readonly string[]): TopostoreError {
  return new TopostoreError(
    "unknown-vertex",
    `no feature${layers ? ` of ${listSome(layers)}` : ""} has a vertex at "at"`,
    {
      location,
      hint: "Give a vertex as it is stored, to within 0.1 mm. If someone has moved it, read the feature again.",
    },
  );
}
