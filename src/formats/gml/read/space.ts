/** The shapes of items in space. Nothing is dissolved, and all that joins must do so in height too. */
import { addParts, emptyShape, pathThrough, positions, type Shape } from "../../../geometry/shape.js";
import { type Body, componentsOf, emptyBody, shapeOfBody } from "../../../geometry/space/body.js";
import { areaVector, type Facet, type Ring, type Solid, turned, volumeOf } from "../../../geometry/space/facet.js";
import { norm, type Vec, VecTable } from "../../../geometry/space/vector.js";
import { type Directed, type Item, isGeometry, isPolygon, KINDS } from "./items.js";
import { hasSlit, type Strand } from "./rings.js";
import { Assembler, fittingType } from "./shapes.js";
import { CurveMarks } from "./space-curves.js";

const isSame = (a: Vec, b: Vec): boolean => String(a) === String(b);

export class SpaceAssembler extends Assembler {
  /** While a shape is being put together. Polygons that are asked for on their own must be straight. */
  private marks: CurveMarks | undefined;

  override shapeOf(item: Item): Shape {
    const [outer, marks] = [this.marks, new CurveMarks()];
    this.marks = marks;
    try {
      return marks.restore(this.straightShapeOf(item));
    } finally {
      this.marks = outer;
    }
  }

  /** With the control points of its own curves as vertices. */
  private straightShapeOf(item: Item): Shape {
    this.beginShape();
    if (item.fault) throw item.fault;
    if (!isGeometry(item)) throw this.misfit(item, "a geometry");
    const kind = KINDS[item.type];
    if (kind === "point") return { ...super.shapeOf(item), polyhedra: [] };
    const of = (type: Body["type"], parts: Partial<Body>): Shape => shapeOfBody({ ...emptyBody(type), ...parts });
    if (kind === "solid") return of("MultiPolygon", { solids: this.solidsOf(item) });
    if (kind === "curve" || (item.type === "MultiCurve" && item.isMarked)) {
      const lines = this.chains(this.strandsOf(item));
      if (lines.length > 1 && item.type !== "TopoCurve" && item.type !== "MultiCurve") throw this.gap(item, lines);
      return of(lines.length > 1 ? "MultiLineString" : "LineString", { lines });
    }
    if (kind === "surface") {
      const facets = this.facetsOf(item);
      return facets.length > 1 ? of("MultiPolygon", { surfaces: [facets] }) : of("Polygon", { facets });
    }
    const shape: Shape = { ...emptyShape("GeometryCollection"), polyhedra: [] };
    for (const part of item.parts)
      addParts(
        shape,
        this.within(item, () => this.shapeOf(part)),
      );
    const type = fittingType(shape);
    return { ...shape, type: /^(Point|LineString|Polygon)$/.test(type) ? (`Multi${type}` as Shape["type"]) : type };
  }

  facetsOf(item: Item): Facet[] {
    if (!isGeometry(item) || KINDS[item.type] !== "surface") throw this.misfit(item, "a surface");
    return this.within(item, () => {
      if (isPolygon(item.type)) {
        const rings = item.parts.flatMap((ring, i) => {
          const strands = this.strandsOf(ring);
          // A line that lies in a face is an inner ring of one curve, taken both ways.
          return i > 0 && strands.length === 2 && hasSlit(strands) ? [] : this.ringsOf(ring, strands, false);
        });
        return rings.length > 0 ? [rings] : [];
      }
      if (item.type === "Face" && item.parts.length === 0) {
        const strands = (item.incidence?.edges ?? []).flatMap((edge) => this.strandsOf(edge.item, edge.isNegative));
        const rings = this.ringsOf(item, strands, true).sort((a, b) => norm(areaVector(b)) - norm(areaVector(a)));
        return rings.length > 0 ? [rings] : [];
      }
      if (item.type === "TopoSurface") return this.directedFacets(item.incidence?.faces ?? []);
      const facets = item.parts.flatMap((part) => this.facetsOf(part));
      return item.type === "OrientableSurface" && item.isMarked ? facets.map(turned) : facets;
    });
  }

  private directedFacets(faces: Directed[]): Facet[] {
    return faces.flatMap(({ item, isNegative }) => this.facetsOf(item).map((one) => (isNegative ? turned(one) : one)));
  }

  private solidsOf(item: Item): Solid[] {
    if (!isGeometry(item) || KINDS[item.type] !== "solid") throw this.misfit(item, "a solid");
    return this.within(item, () => {
      if (item.type === "Solid")
        return [item.parts.map((shell) => this.facetsOf(shell))].filter(([outer]) => outer?.length);
      if (item.type !== "TopoSolid" || item.parts.length > 0) return item.parts.flatMap((part) => this.solidsOf(part));
      const { faces = [], isUniversal } = item.incidence ?? {};
      // A face that only lies in it is there both ways.
      const uses = new Map<Item, number>();
      for (const face of faces) uses.set(face.item, (uses.get(face.item) ?? 0) + 1);
      const table = new VecTable();
      const facets = this.directedFacets(faces.filter((face) => !isUniversal && uses.get(face.item) === 1));
      const shells = componentsOf(facets.map((rings) => rings.map((ring) => ring.map((at) => table.shared(at)))));
      return shells.length > 0 ? [shells.sort((a, b) => volumeOf(b) - volumeOf(a))] : [];
    });
  }

  private ringsOf(owner: Item, strands: Strand[], mayBeSeveral: boolean): Ring[] {
    const chains = this.chains(strands, mayBeSeveral);
    if (chains.length > 1 && !mayBeSeveral) throw this.gap(owner, chains, "a ring does not close: ");
    return chains.map((ring) => {
      const [first, last] = [ring[0], ring[ring.length - 1]];
      if (isSame(first, last)) return ring.length > 1 ? ring.slice(0, -1) : ring;
      if (!mayBeSeveral && this.mendRing(owner, first, last)) return ring;
      const message = `a ring does not close: it starts at (${first.join(", ")}) and ends at (${last.join(", ")})`;
      throw this.xml.fault(owner, message, "Repeat its first position at its end.");
    });
  }

  /** Each goes on for as long as the strands join, and with `stopsWhenClosed` no further than its own start. */
  private chains(strands: Strand[], stopsWhenClosed = false): Vec[][] {
    const chains: Vec[][] = [];
    for (const { path, isReversed, item } of strands) {
      const pieces = path.segments ?? [];
      const odd = pieces.find((piece) => !(this.marks?.add(piece) ?? piece.interpolation === "linear"));
      if (odd)
        throw this.xml.fault(
          item,
          `a curve in 3D has the interpolation ${odd.interpolation}`,
          "Give its line instead.",
          "interpolation-not-allowed",
        );
      const own =
        pieces.length > 0 ? pathThrough(pieces.flatMap(({ coordinates }, i) => coordinates.slice(i && 1))) : path;
      const vertices = positions(own).map(([x, y, z = Number.NaN]): Vec => [x, y, z]);
      if (isReversed) vertices.reverse();
      const chain = chains.at(-1);
      const end = chain?.at(-1);
      if (!chain || !end || !isSame(end, vertices[0]) || (stopsWhenClosed && isSame(end, chain[0])))
        chains.push(vertices);
      else for (const vertex of vertices.slice(1)) chain.push(vertex);
    }
    return chains;
  }

  private gap(item: Item, [before, after]: Vec[][], what = ""): Error {
    const message = `${what}a curve starts at (${after[0].join(", ")}), but the one before it ends at (${before.at(-1)?.join(", ")})`;
    return this.xml.fault(item, message, "Make its curves join.", what ? undefined : "invalid-curve");
  }
}
