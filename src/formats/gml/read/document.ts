/** Streams a GML file: it keeps what links may lead to, and hands on each feature once all that it needs has come. */
import { toGeoJson } from "../../../geometry/geojson.js";
import type { Value } from "../../../values/values.js";
import type { ReadOptions, Sink } from "../../source.js";
import type { System } from "../systems.js";
import type { Surroundings } from "./coordinates.js";
import { FileSystems } from "./file-systems.js";
import { classOf, type Item, type ItemType, isGeometry, Registry } from "./items.js";
import { Layout } from "./layout.js";
import { derivedType, isUnread, ObjectReader, typeOf } from "./objects.js";
import { Omissions } from "./omissions.js";
import { hasOwnValue } from "./properties.js";
import { findSchema, type Schema } from "./schema.js";
import { Assembler } from "./shapes.js";
import { SpaceAssembler } from "./space.js";
import { isBox, isComplex } from "./walk.js";
import { childNamed, type Element, type Place, placeOf, type XmlFile } from "./xml.js";

/** Outside features, an element keeps no more children than this, unless they may be the parts of a geometry. */
const MOST_CHILDREN = 2000;

/** All that a check needs to know. */
export interface Inventory {
  items: Item[];
  /** Those that are members of a complex. */
  members: Set<Item>;
  /** Where each class of geometry, segment and topology is first used. */
  classes: Map<string, Place>;
  /** Is shown each element at its end, while it has its children. */
  see(element: Element): void;
}

/** The elements under one that are, or link to, a geometry. */
export function geometriesIn({ children }: Element, found: Element[] = []): Element[] {
  for (const child of children) {
    if (isGeometry(child.item)) found.push(child);
    else geometriesIn(child, found);
  }
  return found;
}

const isObject = (element: Element): boolean =>
  element.isGml && classOf(element.name) !== undefined && !isComplex(element);

export class GmlDocument {
  readonly registry: Registry;
  readonly assembler: Assembler;
  readonly schema: Schema | undefined;
  readonly layout: Layout;
  readonly omissions: Omissions;
  hasMeasures = false;
  hasGeometryProperties = false;
  /** Until a feature has come, the geometry that is outside any, by its class. */
  loose: Map<ItemType, Item[]> | undefined = new Map();
  private readonly objects: ObjectReader;
  private readonly systems: FileSystems;
  private sawGml = false;
  private feature: Element | undefined;
  /** The open element that holds neither features nor their geometry. */
  private aside: Element | undefined;
  /** The open elements that have both features and content of their own. */
  private groups: readonly Element[] = [];
  /** How many of those may have content still to come. */
  private unfinished = 0;
  /** How many of GML's own objects, other than complexes, are open. */
  private depth = 0;
  private waiting: [feature: Element, groups: readonly Element[]][] = [];

  constructor(
    readonly xml: XmlFile,
    private readonly sink: Pick<Sink, "warn" | "advance" | "isStrict" | "is3d" | "skip">,
    private readonly options: ReadOptions,
    private readonly inventory?: Inventory,
  ) {
    this.registry = new Registry(xml, inventory !== undefined);
    const root = xml.root();
    this.schema = findSchema(xml.file, root, sink);
    this.layout = new Layout(xml, this.schema, root);
    this.systems = new FileSystems(xml, root, this.layout, options);
    this.omissions = new Omissions(xml);
    this.sawGml = [...root.scope.spaces.values()].some((space) => space.includes("opengis.net/gml"));
    const isInSpace = !!sink.is3d || xml.hasSolids || !!this.schema?.level?.endsWith("_3D");
    this.assembler = new (isInSpace ? SpaceAssembler : Assembler)(
      xml,
      this.registry,
      sink.isStrict ? undefined : (warning) => sink.warn(warning),
    );
    const around: Surroundings = {
      xml,
      isStrict: sink.isStrict,
      systemAt: (element) => this.systemAt(element),
      pointOf: (item) => this.assembler.pointOf(item),
    };
    this.objects = new ObjectReader(around, this.registry, inventory !== undefined, isInSpace);
  }

  /** Returns the root. */
  read(take: (feature: Element, groups: readonly Element[]) => void): Element {
    const flush = (): void => {
      for (const [feature, groups] of this.waiting) take(feature, groups);
      this.waiting = [];
    };
    const root = this.xml.parse({
      open: (element) => this.open(element),
      close: (element) => {
        const isKept = this.close(element);
        if (this.waiting.length > 0 && this.registry.awaited.size === 0 && this.unfinished === 0) flush();
        return isKept;
      },
      advance: (bytes) => this.sink.advance(bytes),
    });
    if (!this.sawGml) {
      const hint = "Convert it first: ogr2ogr OUT.gpkg FILE";
      throw this.xml.fault(
        placeOf(root),
        `it is XML with the root <${root.name}>, but not GML`,
        hint,
        "unknown-format",
      );
    }
    if (this.sink.skip) this.registry.resolveLinks();
    else this.registry.checkLinks();
    flush();
    return root;
  }

  systemAt(element?: Element): System {
    return this.systems.at(element);
  }

  /** A geometry as GeoJSON. Properties are never transformed, so it names its system, or each of its members does. */
  asProperty(item: Item): Value {
    const { assembler } = this;
    const located = (part: Item): object => {
      assembler.systems.clear();
      const geometry = toGeoJson(assembler.shapeOf(part));
      const [{ key, label } = this.systemAt(), ...others] = assembler.systems;
      if (others.some((other) => other.key !== key) && part.type?.startsWith("Multi"))
        return { type: "GeometryCollection", geometries: part.parts.map(located) };
      const srid = this.options.sourceSrid ?? (label.kind === "code" ? label.code : undefined);
      return { ...geometry, srid, system: srid === undefined && label.kind === "unknown" ? label.text : undefined };
    };
    this.hasGeometryProperties = true;
    return { type: "json", json: JSON.stringify(located(item)) };
  }

  private get isOutside(): boolean {
    return !this.feature && !this.aside && this.depth === 0;
  }

  private open(element: Element): void {
    this.hasMeasures ||= element.attributes.srsDimension === "4";
    this.sawGml ||= element.isGml;
    if (isObject(element)) this.depth++;
    const role = this.isOutside ? this.layout.roleOf(element) : undefined;
    if (role === "feature") this.feature = element;
    else if (role === "aside") this.aside = element;
    else if (role === "group" || role === "heading") this.groups = [...this.groups, element];
    if (role === "group") this.unfinished++;
  }

  /** Returns whether the element's parent needs it. */
  private close(element: Element): boolean {
    const { parent } = element;
    if (isObject(element)) this.depth--;
    if (this.aside) {
      if (element !== this.aside) return true;
      this.aside = undefined;
      this.omissions.noteAside(element);
      return element.name === "boundedBy";
    }
    this.inventory?.see(element);
    this.readItem(element);
    const isGroup = element === this.groups.at(-1);
    if (isGroup) this.groups = this.groups.slice(0, -1);
    const hasWaited = isGroup && this.layout.roleOf(element) === "group";
    if (hasWaited) this.unfinished--;
    if (element === this.feature || (hasWaited && this.standsAlone(element))) {
      this.waiting.push([element, this.groups]);
      [this.feature, this.loose] = [undefined, undefined];
      return false;
    }
    const isMember = isComplex(parent) && /^(element|topoPrimitiveMembers?)$/.test(element.name);
    if (isMember && (this.isOutside || this.inventory))
      for (const item of this.objects.itemsIn(element)) this.inventory?.members.add(item);
    if (!this.isOutside) return true;
    if (isGroup || isComplex(parent)) return false;
    // What a wrapper has besides features, such as a link to one, belongs to the group round it.
    if (this.layout.roleOf(element) === "wrapper")
      return this.unfinished > 0 && (element.children.length > 0 || hasOwnValue(element));
    // A class that an application schema derives from GML's shows itself only at its end.
    const mayBePart = element.isGml && !isGeometry(element.item) && parent?.parent !== undefined;
    return this.unfinished > 0 || mayBePart || (parent?.children.length ?? 0) < MOST_CHILDREN;
  }

  /** A group is a feature too if it has a geometry, or no features to give its values to. */
  private standsAlone(group: Element): boolean {
    return !this.waiting.at(-1)?.[1].includes(group) || geometriesIn(group).length > 0;
  }

  private readItem(element: Element): void {
    const { attributes, parent, children } = element;
    const isRectangle = isBox(element) && this.feature && !this.inventory;
    const type = isUnread(element) ? "Surface" : isRectangle ? "Polygon" : typeOf(element);
    if (this.inventory && (type || parent?.name === "segments") && !this.inventory.classes.has(element.name))
      this.inventory.classes.set(element.name, placeOf(element));
    if (type === "Point" && this.systems.isUnplaced(element)) {
      // `srsName` would not be kept as a property.
      attributes.system = attributes.srsName;
      this.omissions.noteUnplaced(placeOf(element));
    } else if (type) {
      const item = this.objects.read(element, type);
      element.item = item;
      element.children = element.isGml ? [] : children.filter(({ isGml }) => !isGml);
      this.inventory?.items.push(item);
      // A geometry of a derived class is a feature only if it has values.
      if (element === this.feature && element.children.every(({ text }) => text.trim() === ""))
        this.feature = undefined;
      if (this.isOutside && this.unfinished === 0) this.addLoose(element, type, item);
    } else if (attributes.href !== undefined && children.length === 0) {
      element.item = this.registry.follow(element, attributes.href);
    } else if ((this.xml.hasLinks || this.inventory) && attributes.id !== undefined) this.register(element);
  }

  private addLoose(element: Element, type: ItemType, item: Item): void {
    const { parent: property, attributes } = element;
    const owner = property?.parent;
    if (owner && !owner.isGml && derivedType(owner.name, [property])) return;
    this.loose?.get(type)?.push(item) ?? this.loose?.set(type, [item]);
    const isUsed = isComplex(element) || isComplex(owner) || this.registry.isWanted(attributes.id);
    // S-100 lists the ends of its curves as points, which need no link.
    const mayBeEnd = type === "Point" && attributes.id !== undefined && this.xml.hasLinks && !property?.parent;
    if (!isUsed && !mayBeEnd) this.omissions.noteStray(item);
  }

  /** A link to a feature may mean its point or its curve, such as the centre of a circle or a border. */
  private register(element: Element): void {
    const identifier = childNamed(element, "identifier");
    const urn = identifier?.attributes.codeSpace === "urn:uuid:" ? `urn:uuid:${identifier.text.trim()}` : undefined;
    for (const id of [element.attributes.id, urn].filter((name) => this.registry.isWanted(name))) {
      const item = this.registry.define(element, "other", id);
      const own = geometriesIn(element).find((geometry) => /^(Point|Curve)$/.test(geometry.item?.type ?? ""))?.item;
      if (own) item.parts = [own];
    }
  }
}
