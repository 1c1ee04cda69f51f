import type { Grid } from "../../geometry/grid.js";
import { groupBy, type Lists, listAt } from "../../geometry/lists.js";
import { emptyShape, type Path, partCount, type Shape, type ShapeType } from "../../geometry/shape.js";
import type { Faces } from "./faces.js";
import { type Lines, pathAlong } from "./graph.js";
import { Outliner, shellFirst, shellFirstBy } from "./outline.js";

/** What each feature is made of. */
export interface Links {
  readonly nodes: Lists;
  /** For each feature its lines, as numbers of lists in `lineHalfEdges`. */
  readonly lines: Lists;
  readonly lineHalfEdges: Lists;
  readonly faces: Lists;
  /** For each feature the vertices that it has only because of other features. */
  readonly loans: Lists;
  /** For each feature how many of its lines and polygons collapsed. */
  readonly collapsed: Int32Array;
}

export interface ComplexParts<G extends Lines = Lines> {
  readonly graph: G;
  readonly next: Int32Array;
  readonly faces: Faces;
  readonly links: Links;
  /** Vertices from this number on were computed at crossings. */
  readonly givenCount: number;
}

/** A planar complex, and the geometry of its primitives and features in the dataset's coordinates. */
export class Complex<G extends Lines = Lines> {
  private readonly outliner: Outliner;

  constructor(
    readonly parts: ComplexParts<G>,
    private readonly grid: Grid,
  ) {
    this.outliner = new Outliner(parts.graph.origin, parts.next, parts.faces);
  }

  get nodeCount(): number {
    return this.parts.graph.nodeVertex.length;
  }

  get edgeCount(): number {
    return this.parts.next.length / 2;
  }

  /** Without the universe. Faces are numbered from 1. */
  get faceCount(): number {
    return this.parts.faces.count - 1;
  }

  /** For each face the features that cover it, in rising order. */
  covers(): Lists {
    const { start, items } = this.parts.links.faces;
    const owners = new Int32Array(items.length);
    for (let f = 0; f < start.length - 1; f++) owners.fill(f, start[f], start[f + 1]);
    return groupBy(items, this.parts.faces.count, owners);
  }

  isComputed(node: number): boolean {
    return this.parts.graph.nodeVertex[node] >= this.parts.givenCount;
  }

  point(node: number): Path {
    const { xy, nodeVertex } = this.parts.graph;
    return this.toWorld([xy[2 * nodeVertex[node]], xy[2 * nodeVertex[node] + 1]]);
  }

  /** The line along a chain of half-edges. */
  line(halfEdges: ArrayLike<number>): Path {
    return this.toWorld(pathAlong(this.parts.graph, halfEdges));
  }

  /** Of an edge's line, in the plane. */
  length(edge: number): number {
    const { xy, edgeVertices } = this.parts.graph;
    const { start, items } = edgeVertices;
    let sum = 0;
    for (let i = start[edge] + 1; i < start[edge + 1]; i++) {
      const dx = this.grid.fromCells(xy[2 * items[i]]) - this.grid.fromCells(xy[2 * items[i - 1]]);
      const dy = this.grid.fromCells(xy[2 * items[i] + 1]) - this.grid.fromCells(xy[2 * items[i - 1] + 1]);
      sum += Math.sqrt(dx * dx + dy * dy);
    }
    return sum;
  }

  /** The union of some faces. Each polygon starts with its shell, which runs counter-clockwise. */
  polygons(faces: ArrayLike<number>): Path[][] {
    const polygons: Path[][] = [];
    for (const rings of this.outliner.outline(faces))
      polygons.push(rings.length === 1 ? [this.line(rings[0])] : shellFirst(rings.map((ring) => this.line(ring))));
    return polygons;
  }

  /** The same, as half-edges. */
  rings(faces: ArrayLike<number>): number[][][] {
    return this.outliner.outline(faces).map((rings) => shellFirstBy(rings, (ring) => this.line(ring)));
  }

  /** The union of a feature's primitives. It keeps the feature's type, unless a polygon fell into several. */
  featureShape(feature: number, type: ShapeType): Shape {
    const { nodes, lines, lineHalfEdges, faces } = this.parts.links;
    const shape = emptyShape(type);
    for (let i = nodes.start[feature]; i < nodes.start[feature + 1]; i++) shape.points.push(this.point(nodes.items[i]));
    for (let i = lines.start[feature]; i < lines.start[feature + 1]; i++) {
      shape.lines.push(this.line(listAt(lineHalfEdges, lines.items[i])));
    }
    if (faces.start[feature] < faces.start[feature + 1]) shape.polygons = this.polygons(listAt(faces, feature));
    if (type === "Polygon" && partCount(shape) > 1) shape.type = "MultiPolygon";
    return shape;
  }

  /** How much of a feature the grid has swallowed. */
  collapse(feature: number): "whole" | "part" | undefined {
    const { nodes, lines, faces, collapsed } = this.parts.links;
    if (collapsed[feature] === 0) return undefined;
    return [nodes, lines, faces].every(({ start }) => start[feature] === start[feature + 1]) ? "whole" : "part";
  }

  /** x, y and 0 for each vertex that a feature has borrowed: an import does not note from whom. */
  loans(feature: number): number[] {
    const { start, items } = this.parts.links.loans;
    const { xy } = this.parts.graph;
    const loans: number[] = [];
    for (let i = start[feature]; i < start[feature + 1]; i++)
      loans.push(...this.toWorld([xy[2 * items[i]], xy[2 * items[i] + 1]]), 0);
    return loans;
  }

  private toWorld(path: Path): Path {
    for (let i = 0; i < path.length; i++) path[i] = this.grid.fromCells(path[i]);
    return path;
  }
}
