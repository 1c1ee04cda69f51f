/** Streams a CityGML file, and hands on each city object of the model once all that it links to has come. */
import { CITY_TYPES } from "../city/types.js";
import { GmlDocument } from "../gml/read/document.js";
import { ObjectReader, typeOf } from "../gml/read/objects.js";
import { type Element, placeOf, type XmlFile } from "../gml/read/xml.js";
import { type System, systemOf } from "../gml/systems.js";
import type { ReadOptions, Sink } from "../source.js";
import { isAppearance, isSurface, isTemplate, levelOf, SHARED_PROPERTY } from "./names.js";

/** The coordinates of a template are offsets, and have no axes to swap. */
const OFFSETS: System = { ...systemOf({ kind: "none" }), hasHeights: true };

/** Whether an element that is in no city object is one: by its type, or by being a member of the model or of a service's answer. */
const isMember = ({ isGml, name, parent }: Element): boolean =>
  !isGml &&
  (/members?$/i.test(parent?.name ?? "")
    ? !/Collection$|^CityModel$/.test(name)
    : /^[A-Z]/.test(name) && CITY_TYPES.has(name.toLowerCase()));

export class CityDocument {
  readonly gml: GmlDocument;
  hasAppearances = false;
  private readonly objects: ObjectReader;
  private readonly systems = new Map<System, System>();
  /** By their ids, the semantic surfaces, addresses and implicit geometries that links may lead to. */
  private readonly shared = new Map<string, Element>();
  /** The outermost open element of each kind. */
  private member: Element | undefined;
  private appearance: Element | undefined;
  private template: Element | undefined;
  private waiting: Element[] = [];

  constructor(
    readonly xml: XmlFile,
    private readonly sink: Sink,
    options: ReadOptions,
  ) {
    const { isStrict } = sink;
    this.gml = new GmlDocument(xml, { warn: (one) => sink.warn(one), advance() {}, isStrict, is3d: true }, options);
    const around = {
      xml,
      isStrict,
      systemAt: (element: Element) => (this.template ? OFFSETS : this.withHeights(this.gml.systemAt(element))),
      pointOf: this.gml.assembler.pointOf.bind(this.gml.assembler),
    };
    this.objects = new ObjectReader(around, this.gml.registry, false, true);
  }

  /** Returns the root. A link that leads nowhere is a fault only in the geometry that is taken. */
  read(take: (object: Element) => void): Element {
    const { registry } = this.gml;
    const flush = (): void => {
      for (const object of this.waiting.splice(0)) take(object);
    };
    const root = this.xml.parse({
      open: (element) => this.open(element),
      close: (element) => {
        const isKept = this.close(element);
        if (this.waiting.length > 0 && registry.awaited.size === 0) flush();
        return isKept;
      },
      advance: (bytes) => this.sink.advance(bytes),
    });
    flush();
    for (const warning of this.gml.omissions.unread()) this.sink.warn(warning);
    return root;
  }

  /** The elements that a property holds, or the shared one that it links to. */
  contentOf(property: Element): Element[] {
    const { href } = property.attributes;
    if (href === undefined || property.children.length > 0 || !SHARED_PROPERTY.test(property.name))
      return property.children;
    const target = this.shared.get(href.replace(/^#/, ""));
    if (target) return [target];
    if (property.name === "address") return [];
    throw property.item ? this.gml.registry.dangling(property.item) : this.gml.registry.remote(property);
  }

  /** CityGML is 3D, whatever its system and whether or not it gives `srsDimension`. */
  private withHeights(system: System): System {
    if (!this.systems.has(system)) this.systems.set(system, { ...system, hasHeights: true });
    return this.systems.get(system) as System;
  }

  private open(element: Element): void {
    if (this.appearance) return;
    if (isAppearance(element)) [this.appearance, this.hasAppearances] = [element, true];
    else if (isTemplate(element)) this.template ??= element;
    else if (!this.member && isMember(element)) this.member = element;
  }

  /** Returns whether the element's parent needs it. */
  private close(element: Element): boolean {
    if (this.appearance) {
      if (element === this.appearance) this.appearance = undefined;
      return false;
    }
    const { attributes, name, children, isGml } = element;
    const { registry } = this.gml;
    if (element === this.template) this.template = undefined;
    // The textured surface of CityGML 1 is an orientable one with a material.
    const type = name === "TexturedSurface" ? "OrientableSurface" : isGml ? typeOf(element) : undefined;
    if (type) {
      element.item = this.objects.read(element, type);
      element.children = [];
      // Some programs write each level of detail, also where they have nothing for it.
      if (children.length === 0 && element.parent && levelOf(element.parent) !== undefined) return false;
    } else if (attributes.href !== undefined && children.length === 0) {
      const isFollowed =
        isGml ||
        levelOf(element) !== undefined ||
        SHARED_PROPERTY.test(name) ||
        isTemplate(element) ||
        name === "referencePoint";
      if (isFollowed) element.item = registry.follow(element, attributes.href);
    } else if ((isSurface(element) || /^(Address|ImplicitGeometry)$/.test(name)) && registry.isWanted(attributes.id)) {
      this.shared.set(registry.define(element, "other").id ?? attributes.id, element);
    }
    if (element !== this.member) return !!this.member || !/members?$/i.test(name);
    this.waiting.push(element);
    this.member = undefined;
    return false;
  }

  describe(element: Element): string {
    return this.xml.describe(placeOf(element));
  }
}
