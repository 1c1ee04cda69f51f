/** The nodes, edges and faces of just the features that an export has picked, in its coordinates. */
import type { ArcShape, Arcs } from "../../formats/target.js";
import type { Grid } from "../../geometry/grid.js";
import { listAt } from "../../geometry/lists.js";
import type { Path, Shape, ShapeType } from "../../geometry/shape.js";
import type { ShapeList } from "../../geometry/shape-list.js";
import { arrange } from "../../kernel/arrange.js";
import type { Complex } from "../../kernel/complex.js";
import { simplifyEdges } from "../../kernel/simplify.js";
import { findInvalidity } from "../../kernel/validity.js";

export class Outline implements Arcs {
  readonly complex: Complex;
  readonly edges: readonly Path[];
  private readonly types: (ShapeType | null)[];

  /** Stored shapes of a structured dataset are valid. Others may not be. */
  constructor(shapes: ShapeList, grid: Grid, areValid: boolean, simplify: number | undefined) {
    this.types = shapes.types;
    const invalid = new Set(areValid ? [] : [...this.types.keys()].filter((f) => findInvalidity(shapes, f)));
    const complex = arrange(shapes, { grid, invalid });
    this.complex = complex;
    this.edges = Array.from({ length: complex.edgeCount }, (_, e) => complex.line([2 * e]));
    if (simplify === undefined) return;
    const isolated = [...complex.parts.faces.nodeFace.entries()].flatMap(([node, face]) =>
      face < 0 ? [] : [complex.point(node)],
    );
    this.edges = simplifyEdges(this.edges, isolated, simplify);
  }

  hasShape(feature: number): boolean {
    return this.types[feature] !== null;
  }

  arcShape(feature: number): ArcShape | null {
    const type = this.types[feature];
    if (type === null) return null;
    const { nodes, lines, lineHalfEdges, faces } = this.complex.parts.links;
    const polygons = this.complex.rings(listAt(faces, feature));
    return {
      type: type === "Polygon" && polygons.length > 1 ? "MultiPolygon" : type,
      points: Array.from(listAt(nodes, feature), (node) => this.complex.point(node)),
      lines: Array.from(listAt(lines, feature), (line) => Array.from(listAt(lineHalfEdges, line))),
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
