/** The geometry and topology of a file, kept small, and the links between them. */
import type { Path } from "../../../geometry/shape.js";
import type { System } from "../systems.js";
import { detached, type Element, type Place, placeOf, type XmlFile } from "./xml.js";

/** Each class of GML that is read, with what it is to whatever holds it. */
export const KINDS = {
  Point: "point",
  Node: "point",
  TopoPoint: "point",
  LineString: "curve",
  Curve: "curve",
  LinearRing: "curve",
  Ring: "curve",
  CompositeCurve: "curve",
  OrientableCurve: "curve",
  Edge: "curve",
  TopoCurve: "curve",
  Polygon: "surface",
  PolygonPatch: "surface",
  Rectangle: "surface",
  Triangle: "surface",
  Surface: "surface",
  PolyhedralSurface: "surface",
  TriangulatedSurface: "surface",
  Tin: "surface",
  CompositeSurface: "surface",
  OrientableSurface: "surface",
  Face: "surface",
  TopoSurface: "surface",
  MultiPoint: "aggregate",
  MultiCurve: "aggregate",
  MultiLineString: "aggregate",
  MultiSurface: "aggregate",
  MultiPolygon: "aggregate",
  MultiGeometry: "aggregate",
  GeometricComplex: "aggregate",
  TopoComplex: "aggregate",
} as const;

export type ItemType = keyof typeof KINDS;

/** A use of a curve or a topological primitive in one direction. */
export interface Directed {
  item: Item;
  isNegative: boolean;
}

/** What a topological primitive says of others. An import keeps only what it needs to draw one that has no geometry. */
export interface Incidence {
  nodes: Directed[];
  edges: Directed[];
  faces: Directed[];
  /** Of a node its container, and of a face the nodes in it. */
  isolated: Item[];
  isUniversal: boolean;
}

const NONE: Item[] = [];

/** A link makes it before the file has come to it. It then has no type, and the place of that link. */
export class Item implements Place {
  type: ItemType | "other" | undefined = undefined;
  /** Of an orientable one, that it is reversed. Of a MultiCurve, that it is a sequence. */
  isMarked = false;
  system: System | undefined = undefined;
  /** A function where it takes points by link. */
  path: Path | (() => Path) | undefined = undefined;
  /** Its members, its rings, its base or its realization. */
  parts = NONE;
  incidence: Incidence | undefined = undefined;

  constructor(
    public id: string | undefined,
    public line: number,
  ) {}
}

export const isSpatial = (item: Item | undefined): item is Item & { type: ItemType } =>
  item?.type !== undefined && item.type !== "other";

/** The ids of a file. One without any link needs none of them. */
export class Registry {
  /** For each item that is still to come, the first link to it. */
  readonly awaited = new Map<Item, Place>();
  /** The first object whose id an earlier one has. */
  repeated: Place | undefined;
  private readonly items = new Map<string, Item>();
  private readonly required = new Set<Item>();

  constructor(private readonly xml: XmlFile) {}

  /** The item of an element that has just ended. */
  define(element: Element, type: Item["type"], id = element.attributes.id): Item {
    const known = id === undefined ? undefined : this.items.get(id);
    const isAwaited = known !== undefined && this.awaited.delete(known);
    const name = id ?? placeOf(element).id;
    const item = isAwaited ? known : new Item(name && detached(name), element.line);
    if (isAwaited) this.required.delete(item);
    else if (known) this.repeated ??= item;
    if (!isAwaited && id !== undefined && this.xml.hasLinks) this.items.set(item.id ?? id, item);
    item.type = type;
    item.line = element.line;
    return item;
  }

  /** Undefined if it leads out of the file. AIXM links to a feature's `gml:identifier`. */
  follow(element: Element, href: string): Item | undefined {
    const id = href[0] === "#" ? href.slice(1) : /^(urn:uuid:)?[^#:/]+$/.test(href) ? href : undefined;
    if (id === undefined) return undefined;
    let item = this.items.get(id);
    if (!item) {
      item = new Item(detached(id), element.line);
      this.items.set(item.id ?? id, item);
      this.awaited.set(item, placeOf(element));
    }
    return item;
  }

  /** The item that a property of a geometry holds or links to. */
  require(property: Element, item: Item | undefined): Item {
    const { href } = property.attributes;
    if (!item && href === undefined) throw this.xml.fault(placeOf(property), `${property.name} holds no geometry`);
    if (!item) throw this.remote(property);
    if (item.type === undefined) this.required.add(item);
    return item;
  }

  remote(property: Element): Error {
    const message = `the xlink "${property.attributes.href?.slice(0, 200)}" leads out of the file, and nothing is ever fetched`;
    return this.xml.fault(placeOf(property), message, "Put the geometry into the file.");
  }

  /** At the end of the file. */
  checkLinks(): void {
    for (const item of this.required) throw this.dangling(item);
  }

  dangling(item: Item): Error {
    const message = `the xlink "#${item.id?.slice(0, 200)}" leads to nothing in the file`;
    return this.xml.fault(this.awaited.get(item) ?? item, message, "Correct the link, or add what it means.");
  }
}
