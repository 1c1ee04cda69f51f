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
  Shell: "surface",
  Solid: "solid",
  CompositeSolid: "solid",
  TopoSolid: "solid",
  TopoVolume: "solid",
  MultiSolid: "aggregate",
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

export const isPolygon = (type: ItemType): boolean =>
  type === "Polygon" || type === "PolygonPatch" || type === "Rectangle" || type === "Triangle";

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
  solids: Directed[];
  /** Of a node or an edge its container, and of a face or a solid what lies in it. */
  isolated: Item[];
  isUniversal: boolean;
}

const NONE: Item[] = [];

/** A link makes it before the file has come to it. It then has no type, and the place of that link. */
export class Item implements Place {
  type: ItemType | "other" | undefined = undefined;
  /** That an orientable one is reversed, a MultiCurve is a sequence, or one that is still to come must. */
  isMarked = false;
  system: System | undefined = undefined;
  /** A function where it takes points by link. */
  path: Path | (() => Path) | undefined = undefined;
  /** Its members, its rings, its base or its realization. */
  parts = NONE;
  declare incidence?: Incidence;

  constructor(
    public id: string | undefined,
    public line: number,
  ) {}
}

export const isSpatial = (item: Item | undefined): item is Item & { type: ItemType } =>
  item?.type !== undefined && item.type !== "other";

/** The ids of a file. Unless it `keepsAll`, only those that links lead to. */
export class Registry {
  /** For each item that is still to come, the id of the first object that links to it. */
  readonly awaited = new Map<Item, string | undefined>();
  /** The first object whose id an earlier one has. */
  repeated: Place | undefined;
  private readonly items = new Map<string, Item>();

  constructor(
    private readonly xml: XmlFile,
    private readonly keepsAll: boolean,
  ) {}

  isWanted(id: string | undefined): id is string {
    return id !== undefined && (this.keepsAll || this.xml.targets.has(id));
  }

  /** The item of an element that has just ended. */
  define(element: Element, type: Item["type"], id = element.attributes.id): Item {
    const isWanted = this.isWanted(id);
    // There are many orientable curves, and a message about one can name what holds it.
    const name =
      type === "OrientableCurve" && !isWanted && element.parent
        ? placeOf(element.parent).id
        : (id ?? placeOf(element).id);
    const known = isWanted ? this.items.get(id) : undefined;
    const isAwaited = known !== undefined && this.awaited.delete(known);
    const item = isAwaited ? known : new Item(name && (this.xml.hasLinks ? detached(name) : name), element.line);
    if (known && !isAwaited) this.repeated ??= item;
    if (isWanted && !isAwaited) this.items.set(item.id ?? id, item);
    item.type = type;
    item.line = element.line;
    item.isMarked = false;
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
      const owner = placeOf(element).id;
      this.awaited.set(item, owner && detached(owner));
    }
    return item;
  }

  /** The item that a property of a geometry holds or links to. */
  require(property: Element, item: Item | undefined): Item {
    const { href } = property.attributes;
    if (!item && href === undefined) throw this.xml.fault(placeOf(property), `${property.name} holds no geometry`);
    if (!item) throw this.remote(property);
    if (item.type === undefined) item.isMarked = true;
    return item;
  }

  remote(property: Element): Error {
    const message = `the xlink "${property.attributes.href?.slice(0, 200)}" leads out of the file, and nothing is ever fetched`;
    return this.xml.fault(placeOf(property), message, "Put the geometry into the file.");
  }

  /** At the end of the file. */
  checkLinks(): void {
    for (const item of this.awaited.keys()) if (item.isMarked) throw this.dangling(item);
  }

  dangling(item: Item): Error {
    const message = `the xlink "#${item.id?.slice(0, 200)}" leads to nothing in the file`;
    return this.xml.fault(
      { line: item.line, id: this.awaited.get(item) },
      message,
      "Correct the link, or add what it means.",
    );
  }
}
