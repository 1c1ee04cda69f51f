/** The geometry and topology of a file, kept small, and the links between them. */
import type { Path } from "../../../geometry/shape.js";
import { TopostoreError } from "../../../problems/problem.js";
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

/** The class of a GML element. The compact ones of GML 3.3 count as those that they abbreviate. */
export function classOf(name: string): ItemType | undefined {
  if (Object.hasOwn(KINDS, name)) return name as ItemType;
  if (!name.startsWith("Simple")) return undefined;
  if (/^Simple(Polygon|Rectangle|Triangle)$/.test(name)) return "Polygon";
  return name === "SimpleMultiPoint" ? "MultiPoint" : /^Simple(Arc|Circle)/.test(name) ? "Curve" : undefined;
}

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
  /** Why it could not be read. */
  declare fault?: TopostoreError;
  /** The item before it with the same id. */
  declare namesake?: Item;

  constructor(
    public id: string | undefined,
    public line: number,
  ) {}
}

export const isGeometry = (item: Item | undefined): item is Item & { type: ItemType } =>
  item?.type !== undefined && item.type !== "other";

/** Whether an error from reading a geometry concerns only the features that have that geometry. */
export const isGeometryFault = (error: unknown): error is TopostoreError =>
  error instanceof TopostoreError && error.code !== "limit-exceeded";

/** A link from a property of such a name is meant to lead to a geometry. */
export const SPATIAL_NAME =
  /^(the_?)?geom|^shape$|^(multi|composite|orientable)?(point|curve|surface|polygon|solid)(Property)?$/i;

type Need = (typeof KINDS)[ItemType] | "geometry";

const NEEDS: [RegExp, Need][] = [
  [/^(directedNode|point(Property|Member|Rep))$/, "point"],
  [/^(directedEdge|baseCurve|curve(Property|Member))$/, "curve"],
  [/^(directedFace|baseSurface|surface(Property|Member))$/, "surface"],
  [/^(directedTopoSolid|solid(Property|Member))$/, "solid"],
];

/** What a link must lead to, which settles it where ids repeat. */
const needOf = ({ name, isGml }: Element): Need | undefined =>
  isGml ? NEEDS.find(([pattern]) => pattern.test(name))?.[1] : SPATIAL_NAME.test(name) ? "geometry" : undefined;

const isCompatible = (a: Need | undefined, b: Need | undefined): boolean =>
  a === b || [a, b].some((need) => need === undefined || need === "geometry");

/** A link looks no further back among the objects of one id, which some writers give to all. */
const MOST_NAMESAKES = 8;

const serves = (type: ItemType | "other", need: Need | undefined): boolean =>
  need === undefined || (type !== "other" && (need === "geometry" || [need, "aggregate"].includes(KINDS[type])));

/** The ids of a file. Unless it `keepsAll`, only those that links lead to. */
export class Registry {
  /** For each item that is still to come, the id of the first object that links to it, and what that needs. */
  readonly awaited = new Map<Item, { owner: string | undefined; need: Need | undefined }>();
  /** The first object whose id an earlier one has. */
  repeated: Place | undefined;
  /** The last of each id. */
  private readonly items = new Map<string, Item>();

  constructor(
    private readonly xml: XmlFile,
    private readonly keepsAll: boolean,
  ) {}

  isWanted(id: string | undefined): id is string {
    return id !== undefined && (this.keepsAll || this.xml.targets.has(id));
  }

  /** The item of an element that has just ended. */
  define(element: Element, type: ItemType | "other", id = element.attributes.id): Item {
    const isWanted = this.isWanted(id);
    // There are many orientable curves, and a message about one can name what holds it.
    const name =
      type === "OrientableCurve" && !isWanted && element.parent
        ? placeOf(element.parent).id
        : (id ?? placeOf(element).id);
    const known = isWanted ? this.namesakes(id) : NONE;
    const awaited = known.find((other) => !other.type && serves(type, this.awaited.get(other)?.need));
    const item = awaited ?? new Item(name && (this.xml.hasLinks ? detached(name) : name), element.line);
    if (known.some((other) => other.type)) this.repeated ??= item;
    if (awaited) this.awaited.delete(awaited);
    else if (isWanted) this.add(item, id);
    item.type = type;
    item.line = element.line;
    item.isMarked = false;
    return item;
  }

  /** Undefined if it leads out of the file. AIXM links to a feature's `gml:identifier`. */
  follow(element: Element, href: string): Item | undefined {
    const id = href[0] === "#" ? href.slice(1) : /^(urn:uuid:)?[^#:/]+$/.test(href) ? href : undefined;
    if (id === undefined) return undefined;
    const need = id.startsWith("urn:") ? undefined : needOf(element);
    for (const known of this.namesakes(id)) {
      const awaited = known.type ? undefined : this.awaited.get(known);
      if (known.type && serves(known.type, need)) return known;
      if (!awaited || !isCompatible(awaited.need, need)) continue;
      if (need && (awaited.need ?? "geometry") === "geometry") awaited.need = need;
      return known;
    }
    const item = new Item(detached(id), element.line);
    const owner = placeOf(element).id;
    this.add(item, id);
    this.awaited.set(item, { owner: owner && detached(owner), need });
    return item;
  }

  private add(item: Item, id: string): void {
    const earlier = this.items.get(id);
    if (earlier) item.namesake = earlier;
    this.items.set(item.id ?? id, item);
  }

  /** The last comes first. */
  private namesakes(id: string): Item[] {
    const found: Item[] = [];
    for (let item = this.items.get(id); item && found.length < MOST_NAMESAKES; item = item.namesake) found.push(item);
    return found;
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

  /** At the end of the file, a link that has found nothing of its kind takes what has its id. */
  resolveLinks(): void {
    for (const item of this.awaited.keys()) {
      const other = this.namesakes(item.id ?? "").find(({ type }) => type);
      if (!other) continue;
      const { namesake: _, ...content } = other;
      Object.assign(item, content);
      this.awaited.delete(item);
    }
  }

  /** At the end of the file. */
  checkLinks(): void {
    this.resolveLinks();
    for (const item of this.awaited.keys()) if (item.isMarked) throw this.dangling(item);
  }

  dangling(item: Item): Error {
    const message = `the xlink "#${item.id?.slice(0, 200)}" leads to nothing in the file`;
    return this.xml.fault(
      { line: item.line, id: this.awaited.get(item)?.owner },
      message,
      "Correct the link, or add what it means.",
    );
  }
}
