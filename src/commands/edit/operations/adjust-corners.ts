/** Finds the corners that the rows of an adjustment name. */
import { type Box, boxOf } from "../../../geometry/box.js";
import { fromMetres } from "../../../geometry/reach.js";
import { type Position, partCount } from "../../../geometry/shape.js";
import { BoxTree } from "../../../kernel/index/box-tree.js";
import { sameNumbers } from "../../../kernel/patch/rows.js";
import { grow, type View } from "../../../kernel/patch/zones.js";
import { TopostoreError } from "../../../problems/problem.js";
import { listSome, measure, unitOfMeasures } from "../../../problems/wording.js";
import type { Op } from "../../../requests/changeset.js";
import type { CornerMove } from "../../../requests/survey.js";
import { malformed } from "../../../requests/validate.js";
import type { EditBuffer } from "../../../write/buffer/edit-buffer.js";
import { requireFeature } from "../../../write/conflicts.js";
import { type Corner, ownCornerNear } from "./corner.js";

/** Coordinates that are written to the millimetre are less than this from the true ones. */
const USUAL_METRES = 0.001;

/** In cells. */
export interface Row {
  label: string;
  from: Position;
  to: Position;
  /** The point feature that it names. */
  mark?: number;
}

export interface Match {
  row: Row;
  corner: Corner;
}

/** In the dataset's coordinates: how far a corner may be from its row's position. */
export function searchDistance({ frame: { crs, book } }: EditBuffer, { distance }: Op<"adjust">): number {
  if (distance === undefined) return fromMetres(crs, USUAL_METRES);
  return book.isGeographic ? fromMetres(crs, distance) : distance;
}

export async function rowsOf(buffer: EditBuffer, { corners }: Op<"adjust">): Promise<Row[]> {
  const rows: Row[] = [];
  for (const [i, corner] of corners.entries()) {
    const { label = `corner ${i + 1}` } = corner;
    try {
      rows.push({ label, ...(await originOf(buffer, corner)), to: placeOf(buffer, corner.to, "to") });
    } catch (error) {
      throw error instanceof TopostoreError
        ? new TopostoreError(error.code, `${label}: ${error.message}`, error)
        : error;
    }
  }
  return rows;
}

/** A free dataset has no cells. */
function placeOf({ frame }: EditBuffer, point: readonly number[], field: string): Position {
  const cell = frame.point(point, field);
  return frame.keepsGeometry ? [point[0], point[1]] : cell;
}

async function originOf(buffer: EditBuffer, { from }: CornerMove): Promise<Pick<Row, "from" | "mark">> {
  if (typeof from !== "string") return { from: placeOf(buffer, from, "from") };
  const { id } = await requireFeature(buffer, from);
  const { shape } = await buffer.drawn(id);
  if (shape?.points.length === 1 && partCount(shape) === 1)
    return { from: [shape.points[0][0], shape.points[0][1]], mark: id };
  throw malformed(`${from} is not one point`, "A survey mark is a feature with a Point as its geometry.");
}

export class CornerSearch {
  readonly boxes: Box[];
  private readonly reach: number;
  private readonly markLayers: Set<string | null>;

  constructor(
    private readonly buffer: EditBuffer,
    private readonly operation: Op<"adjust">,
    private readonly rows: Row[],
  ) {
    const { frame, identities } = buffer;
    this.reach = Math.max(frame.minReach, Math.ceil(frame.grid.toCells(searchDistance(buffer, operation))));
    this.boxes = rows.map(({ from }) => grow(boxOf(from), this.reach));
    this.markLayers = new Set(rows.flatMap(({ mark }) => (mark ? [identities.get(mark).layer] : [])));
  }

  /** One for each row, but for those that repeat another. Requires: the view has the boxes. */
  matchesIn(view: View): Match[] {
    const views = this.partsOf(view);
    const corners = this.rows.map(({ from }, i) => ownCornerNear(this.buffer, views[i], from, this.holds, this.reach));
    const strays = this.rows.filter((_, i) => !corners[i]);
    if (strays.length > 0) throw this.noCorner(strays);
    const matches = new Map<string, Match>();
    for (const [i, row] of this.rows.entries()) {
      const corner = corners[i] as Corner;
      const earlier = matches.get(String(corner.at))?.row;
      if (earlier && !sameNumbers(earlier.to, row.to)) throw this.contradiction(earlier, row);
      if (!earlier) matches.set(String(corner.at), { row, corner });
    }
    return [...matches.values()];
  }

  /** A mark that stands beside its corner must not pass for that corner. */
  private readonly holds = (feature: number): boolean => {
    const { layer } = this.buffer.identities.get(feature);
    return this.operation.layers?.includes(layer ?? "") ?? !this.markLayers.has(layer);
  };

  /** For each row, the edges and the lone nodes that may be near it. */
  private partsOf(view: View): View[] {
    const { edges, nodes } = this.buffer.patch;
    const tree = new BoxTree(Float64Array.from(this.boxes.flat()));
    const views = this.rows.map((): View => ({ ...view, edges: [], loneNodes: [] }));
    for (const id of view.edges) tree.search(...boxOf(edges.get(id).xy), (i) => views[i].edges.push(id));
    for (const { id, x, y } of nodes.findAll(view.loneNodes))
      tree.search(x, y, x, y, (i) => views[i].loneNodes.push(id));
    return views;
  }

  private noCorner([{ label, from }, ...others]: Row[]): TopostoreError {
    const { frame } = this.buffer;
    const { layers, distance } = this.operation;
    const within = distance === undefined ? "1 mm" : measure(distance, 1, unitOfMeasures(frame.crs.definition));
    const location = frame.position(...from);
    const more = others.length > 0 ? `; the same goes for ${listSome(others.map((row) => row.label))}` : "";
    return new TopostoreError(
      "unknown-vertex",
      `${label}: no feature${layers ? ` of ${listSome(layers)}` : ""} has a corner within ${within} of (${location.join(", ")})${more}`,
      {
        location,
        hint: "Check that x is east, and that it has not been adjusted already. For rounded coordinates, allow a greater distance.",
      },
    );
  }

  private contradiction(first: Row, second: Row): TopostoreError {
    return new TopostoreError("invalid-changeset", `${first.label} and ${second.label} move one corner to two places`, {
      location: this.buffer.frame.position(...second.from),
      hint: "Take one of them out.",
    });
  }
}
