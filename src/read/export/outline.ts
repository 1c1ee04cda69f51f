/** The nodes, edges and faces of just the features that an export has picked, in its coordinates. */
import type { ArcShape, Arcs, Primitives } from "../../formats/target.js";
import type { Curves } from "../../geometry/curves/tracer.js";
import type { Grid } from "../../geometry/grid.js";
import { listAt } from "../../geometry/lists.js";
import type { Path, Shape, ShapeType } from "../../geometry/shape.js";
import type { ShapeList } from "../../geometry/shape-list.js";
import { arrange } from "../../kernel/planar/arrange.js";
import type { Complex } from "../../kernel/planar/complex.js";
import { simplifyEdges } from "../../kernel/planar/simplify.js";
import { findInvalidity } from "../../kernel/planar/validity.js";
import type { Definer } from "./definer.js";
import { PrimitiveHeights } from "./primitive-heights.js";

export interface OutlineOptions {
  grid: Grid;
  /** Stored shapes of a structured dataset are valid. Others may not be. */
  areValid: boolean;
  simplify: number | undefined;
  /** If the shapes have sections. */
  curves?: Curves;
  definer: Definer;
  zTolerance: number;
  /** The shapes after so many are placed nodes and edges. */
  featureCount: number;
}

export class Outline implements Arcs, Primitives {
  readonly complex: Complex;
  readonly heights: PrimitiveHeights;
  private readonly types: (ShapeType | null)[];
  private lines: readonly Path[] | undefined;

  constructor(
    shapes: ShapeList,
    private readonly options: OutlineOptions,
  ) {
    const { grid, areValid, curves, zTolerance } = options;
    this.types = shapes.types;
    const invalid = new Set(areValid ? [] : [...this.types.keys()].filter((f) => findInvalidity(shapes, f)));
    this.complex = arrange(shapes, { grid, invalid, curves, isStored: areValid });
    this.heights = new PrimitiveHeights(shapes, this.complex, 4 * grid.resolution, zTolerance);
  }

  get edges(): readonly Path[] {
    if (this.lines) return this.lines;
    const { complex } = this;
    const { simplify } = this.options;
    this.lines = Array.from({ length: complex.edgeCount }, (_, e) => complex.line([2 * e]));
    if (simplify === undefined) return this.lines;
    const isolated = [...complex.parts.faces.nodeFace.entries()].flatMap(([node, face]) =>
      face < 0 ? [] : [complex.point(node)],
    );
    this.lines = simplifyEdges(this.lines, isolated, simplify);
    return this.lines;
  }

  get featureCount(): number {
    return this.options.featureCount;
  }

  get nodeCount(): number {
    return this.complex.nodeCount;
  }

  get edgeCount(): number {
    return this.complex.edgeCount;
  }

  get incidence(): Primitives["incidence"] {
    const { graph, next, faces } = this.complex.parts;
    return { origin: graph.origin, next, left: faces.left, nodeFace: faces.nodeFace, faceHalfEdges: faces.halfEdges };
  }

  point(node: number): Path {
    return this.heights.points.get(node) ?? this.complex.point(node);
  }

  curve(edge: number): Path {
    const { simplify, curves, definer } = this.options;
    const line =
      simplify === undefined ? (this.heights.edges.get(edge) ?? this.complex.line([2 * edge])) : this.edges[edge];
    return curves ? definer.edge(line, curves.tracer) : line;
  }

  ringsOf(face: number): number[][] {
    return this.complex.rings([face])[0];
  }

  partsOf(feature: number): ReturnType<Primitives["partsOf"]> {
    const type = this.types[feature];
    const { nodes, lines, lineHalfEdges, faces } = this.complex.parts.links;
    return (
      type && {
        type,
        nodes: Array.from(listAt(nodes, feature)),
        lines: Array.from(listAt(lines, feature), (line) => Array.from(listAt(lineHalfEdges, line))),
        faces: Array.from(listAt(faces, feature)),
      }
    );
  }

  covered(): Uint8Array {
    const { faces, links } = this.complex.parts;
    const covered = new Uint8Array(faces.count);
    for (const face of links.faces.items) covered[face] = 1;
    return covered;
  }

  featureNodes(): Set<number> {
    return new Set(this.complex.parts.links.nodes.items);
  }

  hasShape(feature: number): boolean {
    return this.types[feature] !== null;
  }

  arcShape(feature: number): ArcShape | null {
    const parts = this.partsOf(feature);
    if (!parts) return null;
    const { type, nodes, lines, faces } = parts;
    const polygons = this.complex.rings(faces);
    return {
      type: type === "Polygon" && polygons.length > 1 ? "MultiPolygon" : type,
      points: nodes.map((node) => this.complex.point(node)),
      lines,
      polygons,
    };
  }

  shape(feature: number): Shape | null {
    const shape = this.arcShape(feature);
    const along = (halfEdges: number[]): Path => this.along(halfEdges);
    return (
      shape && { ...shape, lines: shape.lines.map(along), polygons: shape.polygons.map((rings) => rings.map(along)) }
    );
  }

  private along(halfEdges: number[]): Path {
    const path: Path = [];
    for (const h of halfEdges) {
      const edge = this.edges[h >> 1];
      for (let i = path.length > 0 ? 2 : 0; i < edge.length; i++)
        path.push(edge[h & 1 ? (edge.length - 1 - i) ^ 1 : i]);
    }
    return path;
  }
}
