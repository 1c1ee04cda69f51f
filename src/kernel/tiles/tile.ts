/**
 * The kernel's run on one tile.
 *
 * A tile owns the nodes in its cells, the edges that stay in them, and the cycles of those edges. A cycle with an edge that
 * leaves is **open**, and the seam's. So is a face that has an open cycle, and the universe. The **rim** is what the seam must
 * be told: the edges on open cycles, and those of its own features.
 */

import type { Box } from "../../geometry/box.js";
import type { Curves } from "../../geometry/curves/tracer.js";
import type { Grid } from "../../geometry/grid.js";
import { type Lists, listAt } from "../../geometry/lists.js";
import { POINT } from "../../geometry/shape-list.js";
import type { VertexTable } from "../index/vertex-table.js";
import { connect, type Noded, nodeShapes, type Surroundings } from "../planar/arrange.js";
import type { ComplexParts } from "../planar/complex.js";
import { segmentsInUse } from "../planar/stages.js";
import { Divider } from "./divider.js";
import { FACT, IDLE, stepOf, Teller } from "./facts.js";
import { type Lot, PIECE } from "./lot.js";
import type { Counts } from "./part.js";
import { isInTile } from "./tiling.js";

/** Numbers are among the nodes and the edges that the tile owns. */
export interface Rim {
  counts: Counts;
  /** In cells. */
  xy: Float64Array;
  /** For each edge its vertices, and its number, or -1 if it leaves the tile. */
  lines: Lists;
  edges: Int32Array;
  /** For each node its vertex, and its number. */
  nodeVertex: Int32Array;
  nodes: Int32Array;
}

/**
 * Plain data. Its first faces are those that it owns. The next ones are what lies round each island and each lone node in an
 * open face. The last ones are each to the left of one open half-edge.
 */
export interface Tile {
  parts: ComplexParts;
  /** -1 for those that it does not own. */
  nodeNumber: Int32Array;
  edgeNumber: Int32Array;
  closedCount: number;
  islandCount: number;
  /** For each face, the question whose answer says where it lies in the seam's complex. */
  question: Int32Array;
}

export interface BuiltTile {
  tile: Tile;
  rim: Rim;
  /** Each is the ends of a step that the seam has, or one position twice. */
  questions: Float64Array;
}

export interface TileOptions {
  box: Box;
  grid: Grid;
  isOnGrid: boolean | undefined;
  /** The facts about its segments. */
  heard: Float64Array;
}

/** A tile whose lines are noded, as far as it has heard. */
export class NodedTile {
  readonly told: Float64Array;
  private readonly noded: Noded;
  /** The paths of its pieces. */
  private readonly shared: number[] = [];

  constructor(
    lot: Lot,
    private readonly options: TileOptions,
  ) {
    const { box, grid, isOnGrid, heard } = options;
    const [states, first] = [lot.states.view(), lot.lines.firstPath.data];
    for (let f = states.indexOf(PIECE); f >= 0; f = states.indexOf(PIECE, f + 1))
      for (let p = first[f]; p < first[f + 1]; p++) this.shared.push(p);
    const teller = new Teller(heard, isOnGrid, box, this.shared);
    this.noded = nodeShapes(lot.toSnapped(grid), grid, teller);
    this.told = teller.told.view();
  }

  build(curves: Curves | undefined): BuiltTile {
    const { noded } = this;
    const isOwn = ownVertices(noded.vertices, this.options.box);
    const around = this.surroundings(isOwn);
    const { parts } = connect(noded, { grid: this.options.grid, curves }, around);
    const points = this.shared.filter((p) => noded.roles.role[p] === POINT).map((p) => noded.starts[p]);
    return new Divider(parts, isOwn, around.kept).divide(points.filter((v) => isOwn[v]));
  }

  /** It has the segments with an end in its cells, and a node at each end that is not. */
  private surroundings(isOwn: Uint8Array): Surroundings {
    const { noded } = this;
    const { heard } = this.options;
    const { origin } = noded.segments;
    const used = segmentsInUse(noded);
    const kept = new Uint8Array(used.length);
    for (const p of this.shared) {
      for (const step of listAt(noded.steps, p)) {
        kept[step >> 1] = isOwn[origin[step]] | isOwn[origin[step ^ 1]];
        used[step >> 1] = kept[step >> 1];
      }
    }
    for (let at = 0; at < heard.length; at += FACT) {
      const step = heard[at] === IDLE ? stepOf(heard, at, noded) : -1;
      if (step < 0) continue;
      kept[step >> 1] = 0;
      if (!isOwn[origin[step]] || !isOwn[origin[step ^ 1]]) used[step >> 1] = 0;
    }
    const outside: number[] = [];
    for (let s = kept.indexOf(1); s >= 0; s = kept.indexOf(1, s + 1))
      for (let step = 2 * s; step <= 2 * s + 1; step++) if (!isOwn[origin[step]]) outside.push(origin[step]);
    return { used, kept, pin: (own) => Int32Array.from([...own.filter((v) => isOwn[v]), ...outside]) };
  }
}

/** For each vertex, 1 if it is in a tile's cells. */
function ownVertices({ xy, count }: VertexTable, box: Box): Uint8Array {
  const isOwn = new Uint8Array(count);
  for (let v = 0; v < count; v++) if (isInTile(box, xy[2 * v], xy[2 * v + 1])) isOwn[v] = 1;
  return isOwn;
}
