import type { Grid } from "../../geometry/grid.js";
import { type Lists, ListsBuilder } from "../../geometry/lists.js";
import type { ShapeList } from "../../geometry/shape-list.js";
import { VertexTable } from "../index/vertex-table.js";
import { toFine } from "./predicates.js";

/** So many vertices are scaled at a time, which spares a copy of all. */
const PIECE = 2 ** 14;

/** Paths as lists of shared vertices, in cells. No vertex follows itself in a path. */
export interface Linework {
  readonly vertices: VertexTable;
  readonly paths: Lists;
}

/** Linework after a stage that moves vertices. */
export interface MovedLinework extends Linework {
  /** What a vertex of the stage's input has become. */
  moved(vertex: number): number;
}

/** Builds paths, dropping each vertex that repeats the one before it. */
export class PathsBuilder extends ListsBuilder {
  private last = -1;

  add(vertex: number): void {
    if (vertex !== this.last) this.items.push(vertex);
    this.last = vertex;
  }

  override end(): void {
    super.end();
    this.last = -1;
  }
}

/** Scales shapes to the grid, without rounding them to its cells yet. Without a grid they stay exactly as they are. */
export function toLinework(shapes: ShapeList, grid?: Grid): Linework {
  const first = shapes.firstVertex.data;
  const vertices = new VertexTable(shapes.xy.length / 2);
  const paths = new PathsBuilder(shapes.xy.length / 2);
  const piece = new Float64Array(Math.min(2 * PIECE, shapes.xy.length));
  for (let from = 0, p = 0; from < shapes.xy.length / 2; from += PIECE) {
    const xy = piece.subarray(0, Math.min(piece.length, shapes.xy.length - 2 * from));
    const given = shapes.xy.data.subarray(2 * from);
    if (grid) for (let i = 0; i < xy.length; i++) xy[i] = toFine(grid.toCells(given[i]));
    else for (let i = 0; i < xy.length; i++) xy[i] = given[i] + 0;
    const numbers = vertices.addAll(xy);
    for (let i = 0; i < numbers.length; i++) {
      paths.add(numbers[i]);
      if (from + i + 1 < first[p + 1]) continue;
      paths.end();
      p++;
    }
  }
  return { vertices, paths: paths.finish() };
}
