/** Streams a GML file: it keeps what links may lead to, and hands on each feature once all that it needs has come. */
import type { ReadOptions, Sink } from "../../source.js";
import { type System, systemNamed, systemOf } from "../systems.js";
import type { Surroundings } from "./coordinates.js";
import { type Item, type ItemType, isSpatial, KINDS, Registry } from "./items.js";
import { ObjectReader, typeOf } from "./objects.js";
import { findSchema, type Schema } from "./schema.js";
import { Assembler } from "./shapes.js";
import { SpaceAssembler } from "./space.js";
import { isComplex, isFeature, statedSystem } from "./walk.js";
import { childNamed, type Element, type Place, placeOf, type XmlFile } from "./xml.js";

/** A root that is no collection is a feature, if it has no more properties than this. */
const MOST_ROOT_CHILDREN = 2000;

/** All that a check needs to know. */
export interface Inventory {
  items: Item[];
  /** Those that are members of a complex. */
  members: Set<Item>;
  /** Where each class of geometry, segment and topology is first used. */
  classes: Map<string, Place>;
}

/** The elements under one that are, or link to, a geometry. */
export function geometriesIn({ children }: Element, found: Element[] = []): Element[] {
  for (const child of children) {
    if (isSpatial(child.item)) found.push(child);
    else geometriesIn(child, found);
  }
  return found;
}

export class GmlDocument {
  readonly registry: Registry;
  readonly assembler: Assembler;
  readonly schema: Schema | undefined;
  hasMeasures = false;
  /** Until a feature has come, the geometry that is outside any, by its class. */
  loose: Map<ItemType, Item[]> | undefined = new Map();
  private readonly objects: ObjectReader;
  private readonly systems = new Map<string | undefined, System>();
  private last: { name: string | undefined; system: System } | undefined;
  private firstSystem: string | undefined;
  private isS100 = false;
  private sawGml = false;
  private feature: Element | undefined;
  /** How many of GML's own objects, other than complexes, are open. */
  private depth = 0;
  private waiting: Element[] = [];

  constructor(
    readonly xml: XmlFile,
    private readonly sink: Pick<Sink, "warn" | "advance" | "isStrict" | "isSpatial">,
    private readonly options: ReadOptions,
    private readonly inventory?: Inventory,
  ) {
    this.registry = new Registry(xml, inventory !== undefined);
    this.schema = findSchema(xml.file, xml.root(), sink);
    const isInSpace = !!sink.isSpatial || xml.hasSolids || !!this.schema?.level?.endsWith("_3D");
    this.assembler = new (isInSpace ? SpaceAssembler : Assembler)(
      xml,
      this.registry,
      sink.isStrict ? undefined : (warning) => sink.warn(warning),
    );
    const around: Surroundings = {
      xml,
      systemAt: (element) => this.systemAt(element),
      pointOf: (item) => this.assembler.pointOf(item),
    };
    this.objects = new ObjectReader(around, this.registry, inventory !== undefined, isInSpace);
  }

  /** Returns the root. */
  read(take: (feature: Element) => void): Element {
    const flush = (): void => {
      for (const feature of this.waiting) take(feature);
      this.waiting = [];
    };
    const root = this.xml.parse({
      open: (element) => this.open(element),
      close: (element) => {
        const isKept = this.close(element);
        if (this.waiting.length > 0 && this.registry.awaited.size === 0) flush();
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
    this.registry.checkLinks();
    flush();
    return root;
  }

  /** A geometry that says nothing is in the system that the file first named. */
  systemAt(element?: Element): System {
    const name = statedSystem(element) ?? this.firstSystem;
    this.firstSystem ??= name;
    const known = name === this.last?.name ? this.last?.system : this.systems.get(name);
    if (known && name !== this.last?.name) this.last = { name, system: known };
    if (known) return known;
    const stated =
      name === undefined
        ? systemOf(this.isS100 ? { kind: "code", authority: "EPSG", code: 4326 } : { kind: "none" })
        : systemNamed(name, this.isS100);
    const { axisOrder } = this.options;
    const system = axisOrder ? { ...stated, isSwapped: axisOrder === "yx" } : stated;
    this.systems.set(name, system);
    return system;
  }

  private open(element: Element): void {
    if (!element.parent) {
      const spaces = [...element.scope.spaces.values()];
      this.isS100 = spaces.some((space) => /\biho\.int\//.test(space));
      this.sawGml = spaces.some((space) => space.includes("opengis.net/gml"));
    }
    this.hasMeasures ||= element.attributes.srsDimension === "4";
    if (element.isGml) {
      this.sawGml = true;
      this.objects.refuseUnread(element);
      if (Object.hasOwn(KINDS, element.name) && !isComplex(element)) this.depth++;
    } else if (!this.feature && this.depth === 0 && isFeature(element)) this.feature = element;
  }

  /** Returns whether the element's parent needs it. */
  private close(element: Element): boolean {
    const { attributes, parent, children } = element;
    const type = typeOf(element);
    if (type && element.isGml && !isComplex(element)) this.depth--;
    if (this.inventory && (type || parent?.name === "segments") && !this.inventory.classes.has(element.name))
      this.inventory.classes.set(element.name, placeOf(element));
    if (type) {
      const item = this.objects.read(element, type);
      element.item = item;
      element.children = element.isGml ? [] : children.filter(({ isGml }) => !isGml);
      this.inventory?.items.push(item);
      if (element === this.feature) this.feature = undefined;
      if (!this.feature && this.depth === 0) this.loose?.get(type)?.push(item) ?? this.loose?.set(type, [item]);
    } else if (attributes.href !== undefined && children.length === 0) {
      element.item = this.registry.follow(element, attributes.href);
    } else if ((this.xml.hasLinks || this.inventory) && attributes.id !== undefined) this.register(element);
    if (element === this.feature) {
      this.waiting.push(element);
      [this.feature, this.loose] = [undefined, undefined];
      return false;
    }
    if (this.feature || this.depth > 0) return true;
    if (isComplex(parent)) {
      const isMember = /^(element|topoPrimitiveMembers?)$/.test(element.name);
      for (const item of isMember ? this.objects.itemsIn(element) : []) this.inventory?.members.add(item);
      return false;
    }
    // A class that an application schema derives from GML's shows itself only at its end.
    const isShared = parent?.parent === undefined || (!parent.isGml && !/^[A-Z]/.test(parent.name));
    return !isShared || (parent?.children.length ?? 0) < MOST_ROOT_CHILDREN;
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
