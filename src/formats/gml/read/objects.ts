/** Makes an item of each element that is a geometry or a topological object. */
import { curvePath } from "../../../geometry/curves/compound.js";
import { type Path, pathThrough, positions } from "../../../geometry/shape.js";
import { readPositions, type Surroundings } from "./coordinates.js";
import { classOf, type Directed, Item, type ItemType, isGeometryFault, isPolygon, type Registry } from "./items.js";
import { joinPaths } from "./joining.js";
import { readSegment } from "./segments.js";
import { isBox } from "./walk.js";
import { childrenNamed, type Element, placeOf } from "./xml.js";

/** An application schema may have classes of its own in the place of GML's. What they hold gives them away. */
const BY_CONTENT = new Map<string, ItemType>([
  ["pos", "Point"],
  ["coordinates", "Point"],
  ["posList", "LineString"],
  ["segments", "Curve"],
  ["baseCurve", "OrientableCurve"],
  ["curveMember", "CompositeCurve"],
  ["exterior", "Polygon"],
  ["patches", "Surface"],
  ["pointMember", "MultiPoint"],
  ["pointMembers", "MultiPoint"],
]);

const UNREAD = /^(Cone|Cylinder|Sphere|(Rectified)?Grid)$/;
const PART = /Members?$|^(base(Curve|Surface)|(point|curve|surface)Property|\w*[pP]atches|element|directed\w+)$/;

export function typeOf(element: Element): ItemType | undefined {
  const { name, isGml, children, parent } = element;
  if (isGml) return classOf(name);
  return parent?.name === "segments" ? undefined : derivedType(name, children);
}

/** OS MasterMap gives the extent of an order as a `Rectangle` of two positions. */
export function derivedType(name: string, children: Pick<Element, "name" | "isGml">[]): ItemType | undefined {
  if (children.length === 0 || name[0] !== name[0].toUpperCase()) return undefined;
  const type = BY_CONTENT.get(children.find((child) => child.isGml && BY_CONTENT.has(child.name))?.name ?? "");
  if (type === "Point" && /Rectangle|Envelope|Box/.test(name)) return undefined;
  return type === "CompositeCurve" && /Multi/.test(name) ? "MultiCurve" : type;
}

export const isUnread = ({ isGml, name }: Element): boolean => isGml && UNREAD.test(name);

/** Whether it has positions in the place of rings, members or segments. */
const isCompact = (element: Element): boolean => (element.isGml && element.name.startsWith("Simple")) || isBox(element);

const waitsForPoint = ({ children }: Element): boolean =>
  children.some((child) => (child.item && child.attributes.href !== undefined) || waitsForPoint(child));

export class ObjectReader {
  /** With `keepsAll`, topological primitives keep all that they say. */
  constructor(
    private readonly around: Surroundings,
    private readonly registry: Registry,
    private readonly keepsAll: boolean,
    private readonly is3d: boolean,
  ) {}

  refuseUnread(element: Element): void {
    if (!isUnread(element)) return;
    const hint = "Only points, curves, planar surfaces and solids are.";
    throw this.around.xml.fault(placeOf(element), `gml:${element.name} is not read`, hint, "unknown-format");
  }

  /** Unless reading is strict, the fault of a geometry is thrown only when a feature uses it. */
  read(element: Element, type: ItemType): Item {
    const item = this.registry.define(element, type);
    try {
      this.refuseUnread(element);
      this.fill(item, element, type);
    } catch (error) {
      if (this.around.isStrict || !isGeometryFault(error)) throw error;
      item.fault = error;
    }
    return item;
  }

  private fill(item: Item, element: Element, type: ItemType): void {
    switch (type) {
      case "Point":
      case "LineString":
      case "LinearRing":
      case "Curve": {
        item.system = this.around.systemAt(element);
        const waits = this.around.xml.hasLinks && waitsForPoint(element);
        item.path = waits ? this.draw.bind(this, { ...element }, type) : this.draw(element, type);
        break;
      }
      case "Node":
      case "Edge":
      case "Face":
      case "TopoSolid":
        this.readPrimitive(element, item);
        break;
      default: {
        item.parts = isCompact(element)
          ? this.compactParts(item, element)
          : isPolygon(type) || type === "Solid"
            ? this.partsIn(element, /^(exterior|outerBoundaryIs)$/).concat(
                this.partsIn(element, /^(interior|innerBoundaryIs)$/),
              )
            : this.partsIn(element, PART);
        item.isMarked = element.attributes.orientation === "-" || element.attributes.aggregationType === "sequence";
        if (type === "TopoCurve" || (type === "TopoSurface" && this.is3d)) item.incidence = this.incidenceOf(element);
      }
    }
  }

  /** The ring of a compact polygon, or the points of a compact aggregate. */
  private compactParts({ id, line, type }: Item, element: Element): Item[] {
    const system = this.around.systemAt(element);
    const part = (own: Partial<Item>): Item => Object.assign(new Item(id, line), { system }, own);
    if (type === "MultiPoint")
      return positions(readPositions(element, this.around)).map((at) =>
        part({ type: "Point", path: pathThrough([at]) }),
      );
    const ring = part({ type: "LinearRing" });
    this.fill(ring, element, "LinearRing");
    return [ring];
  }

  /** An envelope's rectangle has a height only if its corners have the same. */
  private ringThrough(corners: number[][], element: Element): Path {
    if (!isBox(element))
      return pathThrough(String(corners[0]) === String(corners.at(-1)) ? corners : [...corners, corners[0]]);
    if (corners.length !== 2)
      throw this.around.xml.fault(placeOf(element), `gml:${element.name} needs 2 corners, and has ${corners.length}`);
    const [[west, south, ...low], [x, north, high]] = corners;
    const isAcross = x < west && element.name === "Envelope" && this.around.systemAt(element).isGeographic;
    const [east, z] = [isAcross ? x + 360 : x, low[0] === high ? low : []];
    return pathThrough([west, east, east, west, west].map((at, i) => [at, i === 2 || i === 3 ? north : south, ...z]));
  }

  private draw(element: Element, type: ItemType): Path {
    if (type === "Curve") return this.readCurve(element);
    const path = readPositions(this.linked(element), this.around);
    if (type === "Point" && path.length > 2)
      throw this.around.xml.fault(placeOf(element), `a Point has ${path.length / 2} positions`);
    return isCompact(element) ? this.ringThrough(positions(path), element) : path;
  }

  private readCurve(element: Element): Path {
    const segments = isCompact(element)
      ? [{ ...element, name: element.name.replace("Simple", "") }]
      : childrenNamed(element, "segments").flatMap(({ children }) => children);
    const paths = segments.map((segment) => {
      const own = segment.item?.path;
      return typeof own === "function" ? own() : (own ?? curvePath([readSegment(this.linked(segment), this.around)]));
    });
    const drawn = paths.filter(({ length }) => length > 0);
    const joined = drawn.length === 0 ? [] : joinPaths(drawn, false, this.around.systemAt(element).isGeographic);
    if (Array.isArray(joined)) return joined;
    const at = paths.indexOf(drawn[joined.before]);
    const message = `segment ${at + 1} starts at (${joined.to.join(", ")}), but the one before it ends at (${joined.from.join(", ")})`;
    throw this.around.xml.fault(placeOf(segments[at]), message, "Make the segments join.", "invalid-curve");
  }

  /** Gives each property that holds a point that point as its item. */
  private linked(element: Element): Element {
    for (const child of element.children)
      if (child.name === "pointProperty" || child.name === "pointRep") [child.item] = this.itemsIn(child);
    return element;
  }

  private readPrimitive(element: Element, item: Item): void {
    item.parts = this.partsIn(element, /^(point|curve|surface|polygon|solid)Property$/);
    if (this.keepsAll || item.parts.length === 0) item.incidence = this.incidenceOf(element);
    else this.partsIn(element, /^(directed|container$|isolated$)/);
    // To an import it is just its geometry, and one item less for each primitive saves much memory.
    const [{ type, path, parts, system, fault } = item] = item.parts;
    if (!this.keepsAll && !fault && (Array.isArray(path) || type === "Polygon"))
      Object.assign(item, { type, path, parts, system });
  }

  private incidenceOf(element: Element): Item["incidence"] {
    const directed = (name: string): Directed[] =>
      childrenNamed(element, name).flatMap((property) =>
        this.itemsIn(property).map((item) => ({ item, isNegative: property.attributes.orientation === "-" })),
      );
    return {
      nodes: directed("directedNode"),
      edges: directed("directedEdge"),
      faces: directed("directedFace"),
      solids: directed("directedTopoSolid"),
      isolated: this.partsIn(element, /^(container|isolated)$/),
      isUniversal: /^(true|1)$/.test(element.attributes.universal ?? ""),
    };
  }

  private partsIn({ children }: Element, name: RegExp): Item[] {
    const parts: Item[] = [];
    for (const property of children)
      if (property.isGml && name.test(property.name)) for (const item of this.itemsIn(property)) parts.push(item);
    // A copy has no room to spare.
    return parts.slice();
  }

  /** An array property may be empty. */
  itemsIn(property: Element): Item[] {
    const { children, attributes, name } = property;
    if (children.length > 0) return children.map((child) => this.registry.require(property, child.item));
    const isEmpty = attributes.href === undefined && (name.endsWith("s") || attributes.nilReason !== undefined);
    return isEmpty ? [] : [this.registry.require(property, property.item)];
  }
}
