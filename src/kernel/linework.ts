import type { Grid } from "../geometry/grid.js";
import { type Lists, ListsBuilder } from "../geometry/lists.js";
import type { ShapeList } from "../geometry/shape-list.js";
import { toFine } from "./predicates.js";
import { VertexTable } from "./vertex-table.js";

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
  const xy = shapes.xy.view().slice();
  if (grid) for (let i = 0; i < xy.length; i++) xy[i] = toFine(grid.toCells(xy[i]));
  else for (let i = 0; i < xy.length; i++) xy[i] += 0;
  const numbers = vertices.addAll(xy);
  for (let p = 0; p < shapes.role.length; p++) {
    for (let i = first[p]; i < first[p + 1]; i++) paths.add(numbers[i]);
    paths.end();
  }
  return { vertices, paths: paths.finish() };
}
