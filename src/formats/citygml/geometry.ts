/** Draws a city object at one level of detail, from its own geometry and that of its semantic surfaces. */
import { type Body, bodyOf, componentsOf, edgesOf, emptyBody, facetsOf, mapBody } from "../../geometry/space/body.js";
import type { Facet } from "../../geometry/space/facet.js";
import { VecTable } from "../../geometry/space/vector.js";
import { findOrigins } from "../../kernel/space/origins.js";
import { aboutAMillimetre, type Drawing, type Placer } from "../city/drawing.js";
import { numbersIn } from "../gml/read/coordinates.js";
import { type Item, isGeometry } from "../gml/read/items.js";
import { childNamed, type Element, placeOf } from "../gml/read/xml.js";
import type { System } from "../gml/systems.js";
import type { CityDocument } from "./document.js";
import { isTemplate } from "./names.js";

const IDENTITY = [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1];

interface Offer {
  facet: Facet;
  /** The place of its semantic surface. */
  surface: number | undefined;
}

export class GeometryReader {
  /** That of the geometry that has been read since it was last cleared. */
  system: System | undefined;
  private readonly templates = new WeakMap<Item, Body>();

  constructor(
    private readonly document: CityDocument,
    private readonly placer: Placer,
  ) {}

  /**
   * `boundary` has the geometry properties of each semantic surface. A solid mostly has the polygons of those, by link or said again.
   * So a surface gives its label to what is drawn already, and adds only the polygons that are not there.
   */
  draw(drawing: Drawing, own: Element[], boundary: Element[][], mayBeSolid: boolean): void {
    const bodies = own.map((property) => this.bodyIn(property));
    const hasSolid = bodies.some(({ solids }) => solids.length > 0);
    const offered = new Map<string, Offer>();
    const offer = (body: Body, surface?: number): void => {
      drawing.add({ points: body.points, lines: body.lines });
      // A wall may list the polygons of its windows too, and those come later.
      for (const facet of facetsOf(body)) offered.set(String(facet[0]), { facet, surface });
    };
    for (const body of bodies) hasSolid && body.solids.length === 0 ? offer(body) : drawing.add(body);
    for (const [surface, properties] of boundary.entries())
      for (const property of properties) offer(this.bodyIn(property), surface);
    if (offered.size > 0) this.merge(drawing, [...offered.values()], mayBeSolid);
  }

  private merge(drawing: Drawing, offers: Offer[], mayBeSolid: boolean): void {
    const label = (facet: Facet, surface: number | undefined): void => {
      if (surface !== undefined) drawing.labels.set(facet, surface);
    };
    const drawn = facetsOf(drawing.body);
    const polygons = offers.map(({ facet }) => facet);
    const origins = findOrigins(polygons, drawn, aboutAMillimetre(!!this.system?.isGeographic), true);
    for (const [i, facet] of drawn.entries()) label(facet, offers[origins[i]]?.surface);
    const [used, table] = [new Set(origins), new VecTable()];
    const added = offers
      .filter((_, i) => !used.has(i))
      .map(({ facet, surface }) => {
        const shared = facet.map((ring) => ring.map((at) => table.shared(at)));
        label(shared, surface);
        return shared;
      });
    drawing.add(mayBeSolid && drawn.length === 0 && isShell(added) ? { surfaces: [added] } : { facets: added });
  }

  bodyIn(property: Element): Body {
    const [implicit] = property.name.endsWith("ImplicitRepresentation") ? this.document.contentOf(property) : [];
    if (implicit) return this.placed(implicit);
    const { assembler, registry } = this.document.gml;
    const item = registry.require(property, property.item ?? property.children[0]?.item);
    assembler.systems.clear();
    const body = bodyOf(assembler.shapeOf(item), false);
    const [system, ...others] = assembler.systems;
    if (
      others.some(({ key }) => key !== system.key) ||
      (this.system && system && system.key !== this.system.key && !isTemplate(property))
    )
      throw this.document.xml.fault(
        placeOf(property),
        "the parts of a city object are in different coordinate systems",
        "Use one.",
      );
    if (!isTemplate(property)) this.system ??= system;
    // The members of a MultiSurface stand alone, also those that are composite.
    return isGeometry(item) && item.type === "MultiSurface"
      ? { ...emptyBody(body.type), facets: facetsOf(body) }
      : body;
  }

  private placed(implicit: Element): Body {
    const { xml } = this.document;
    const [point, given] = ["referencePoint", "transformationMatrix"].map((name) => childNamed(implicit, name));
    const relative = implicit.children.find(isTemplate);
    const [anchor] = point ? this.bodyIn(point).points : [];
    const matrix = given ? numbersIn(given, xml) : IDENTITY;
    if (!anchor || matrix.length !== 16)
      throw xml.fault(placeOf(implicit), "an ImplicitGeometry needs a referencePoint, and a matrix has 16 numbers");
    // A model in a library is in another file and another format. Its place is all that is known of it.
    if (!relative) return { ...emptyBody("MultiPoint"), points: [anchor] };
    const key = relative.item ?? relative.children[0]?.item;
    const template = (key && this.templates.get(key)) ?? this.bodyIn(relative);
    if (key) this.templates.set(key, template);
    // The rows of the matrix go by the axes of the file.
    const rows = this.system?.isSwapped ? [...matrix.slice(4, 8), ...matrix.slice(0, 4), ...matrix.slice(8)] : matrix;
    return mapBody(template, (at) => this.placer.place(at, rows, anchor));
  }
}

/** Whether polygons make one closed surface, with two of them at each edge. */
function isShell(facets: Facet[]): boolean {
  const edges = edgesOf(facets);
  return facets.length > 3 && edges.every(({ uses }) => uses.length === 2) && componentsOf(facets, edges).length === 1;
}
