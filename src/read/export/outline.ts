/** The nodes, edges and faces of just the features that an export has picked, in its coordinates. */
import type { ArcShape, Arcs, Primitives } from "../../formats/target.js";
import type { Tracer } from "../../geometry/curves/tracer.js";
import { listAt } from "../../geometry/lists.js";
import type { Path, Shape, ShapeType } from "../../geometry/shape.js";
import type { Complex } from "../../kernel/planar/complex.js";
import { simplifyEdges } from "../../kernel/planar/simplify.js";
import type { Definer } from "./definer.js";
import type { PrimitiveHeights } from "./primitive-heights.js";

export interface OutlineOptions {
  /** For each shape. */
  types: (ShapeType | null)[];
  heights: PrimitiveHeights;
  simplify: number | undefined;
  /** If the shapes have sections. */
  tracer?: Tracer;
  definer: Definer;
  /** The shapes after so many are placed nodes and edges. */
  featureCount: number;
}

export class Outline implements Arcs, Primitives {
  private readonly heights: PrimitiveHeights;
  private readonly types: (ShapeType | null)[];
  private readonly thinned: readonly Path[] | undefined;

  constructor(
    readonly complex: Complex,
    private readonly options: OutlineOptions,
  ) {
    ({ types: this.types, heights: this.heights } = options);
    if (options.simplify === undefined) return;
    const lines = Array.from({ length: complex.edgeCount }, (_, e) => complex.line([2 * e]));
    const isolated = [...complex.parts.faces.nodeFace.entries()].flatMap(([node, face]) =>
      face < 0 ? [] : [complex.point(node)],
    );
    this.thinned = simplifyEdges(lines, isolated, options.simplify);
  }

  line(edge: number): Path {
    return this.thinned?.[edge] ?? this.complex.line([2 * edge]);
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
    const { tracer, definer } = this.options;
    const line = (this.thinned ? undefined : this.heights.edges.get(edge)) ?? this.line(edge);
    return tracer ? definer.edge(line, tracer) : line;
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
      const edge = this.line(h >> 1);
      for (let i = path.length > 0 ? 2 : 0; i < edge.length; i++)
        path.push(edge[h & 1 ? (edge.length - 1 - i) ^ 1 : i]);
    }
    return path;
  }
}
