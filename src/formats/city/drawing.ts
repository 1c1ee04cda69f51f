/** The geometry of a city object at one level of detail, as a reader gathers it. */
import { hasHeights, type Shape, ShapeError } from "../../geometry/shape.js";
import { type Body, emptyBody, facetsOf, shapeOfBody } from "../../geometry/space/body.js";
import type { Facet } from "../../geometry/space/facet.js";
import { plus, type Vec } from "../../geometry/space/vector.js";
import type { Property } from "../../values/values.js";
import { polygonsOf, type Surface, semanticsProperty } from "./semantics.js";

/** A small file could place a large template very often. */
const MOST_PLACED_VERTICES = 20_000_000;

/** City models are rounded to this, so a polygon that lies on another may be as far from it. */
export const aboutAMillimetre = (isInDegrees: boolean): number => (isInDegrees ? 1e-8 : 0.001);

export class Drawing {
  readonly body: Body = emptyBody("GeometryCollection");
  readonly surfaces: Surface[] = [];
  /** For the polygons that have one, the place of their semantic surface. */
  readonly labels = new Map<Facet, number>();

  constructor(readonly lod: string) {}

  add(parts: Partial<Body>): void {
    for (const kind of ["points", "lines", "facets", "surfaces", "solids"] as const)
      for (const part of parts[kind] ?? []) (this.body[kind] as unknown[]).push(part);
  }

  get shape(): Shape {
    const { points, lines, facets, surfaces, solids } = this.body;
    const kinds = [points.length, lines.length, facets.length + surfaces.length + solids.length];
    const type = (["MultiPoint", "MultiLineString", "MultiPolygon"] as const)[kinds.findIndex(Boolean)];
    const shape = shapeOfBody(kinds.filter(Boolean).length === 1 ? { ...this.body, type } : this.body);
    // Footprints without heights are no reason for a 3D dataset.
    return hasHeights(shape) || !type ? shape : { ...shape, polyhedra: undefined };
  }

  /** Requires: the shape is its own. */
  semanticsOf(shape: Shape): Property[] {
    if (this.surfaces.length === 0) return [];
    const values = facetsOf(this.body).map((facet) => this.labels.get(facet) ?? null);
    return [semanticsProperty({ surfaces: this.surfaces, values }, polygonsOf(shape))];
  }
}

/** Places the templates of one file. */
export class Placer {
  private count = 0;

  /** The matrix has four rows of four, and works before the move to the anchor. Throws a ShapeError. */
  place([x, y, z]: Vec, matrix: readonly number[], anchor: Vec): Vec {
    if (++this.count > MOST_PLACED_VERTICES)
      throw new ShapeError("the file's templates would give more than 20,000,000 vertices", "limit");
    const row = (r: number): number => matrix[r] * x + matrix[r + 1] * y + matrix[r + 2] * z + matrix[r + 3];
    return plus(anchor, [row(0), row(4), row(8)]);
  }
}
