/** Reads CityGML 1, 2 and 3 into the model that it shares with CityJSON. A part of a city object is a feature of its own. */

import { stemOf } from "../../files/input-file.js";
import { stringifyJson } from "../../values/json/stringify.js";
import { cursorOn, propertiesJson, toPlain } from "../../values/json/values.js";
import type { Property } from "../../values/values.js";
import { CityModel, DISPLACED } from "../city/model.js";
import type { Surface } from "../city/semantics.js";
import { CITY_TYPES } from "../city/types.js";
import { childNamed, detached, type Element, type XmlFile } from "../gml/read/xml.js";
import type { ReadOptions, Sink } from "../source.js";
import { readAddress, readAttributes } from "./attributes.js";
import { type Content, contentOf, surfacesOf } from "./content.js";
import { CityDocument } from "./document.js";
import { GeometryReader } from "./geometry.js";
import { levelOf, typeName } from "./names.js";

/** What only outlines an object, from the most of it to the least. It is the feature's geometry only where there is no better. */
const OUTLINES = [/RoofEdge$/, /(MultiCurve|Network)$/, /\dPoint$/, /TerrainIntersection(Curve)?$/];

const listed = (name: string, items: unknown[]): Property[] =>
  items.some((item) => item !== null) ? [{ name, type: "json", json: stringifyJson(items) }] : [];

export function readCityGml(xml: XmlFile, sink: Sink, options: ReadOptions): void {
  const model = new CityModel(xml.file.path, sink, options);
  new CityGmlReader(new CityDocument(xml, sink, options), model, options.geometry).read();
}

class CityGmlReader {
  private readonly geometry: GeometryReader;
  /** How many objects without an id have needed one for their ties. */
  private unnamed = 0;

  constructor(
    private readonly document: CityDocument,
    private readonly model: CityModel,
    private readonly wanted: string | undefined,
  ) {
    this.geometry = new GeometryReader(document, model.placer);
  }

  read(): void {
    const { document, model } = this;
    const root = document.read((element) => this.add(element, element.attributes.id));
    if (document.hasAppearances) model.ignored.add("appearances");
    model.finish(document.gml.systemAt(root).label);
  }

  /** A part is read also where its parent is left out. */
  private add(element: Element, givenId: string | undefined, parent?: string): void {
    let id = givenId && detached(givenId);
    let children: Content["children"] = [];
    this.model.skipping.attempt(id, () => {
      const content = contentOf(element, this.document);
      const all = [content, ...surfacesOf(content, this.document)];
      children = all.flatMap((one) => one.children);
      if (children.length > 0) id ??= this.nameFor(element);
      for (const child of children) child.id ??= child.element && this.nameFor(child.element);
      this.emit(all, id, [
        ...listed("parents", [parent ?? null]),
        ...listed(
          "children",
          children.map((child) => child.id),
        ),
        ...listed(
          "children_roles",
          children.map((child) => child.role ?? null),
        ),
      ]);
    });
    for (const child of children) if (child.element) this.add(child.element, child.id, id);
  }

  /** `all` is the content of the object, and then that of each of its semantic surfaces. */
  private emit(all: Content[], id: string | undefined, ties: Property[]): void {
    const { document, model, geometry } = this;
    const [content] = all;
    const { element } = content;
    const [lod, taken] = this.choose(all.flatMap((one) => one.geometries));
    const isAtLevel = (property: Element): boolean => levelOf(property) === lod;
    const attributesOf = (one: Content): Property[] => {
      const outlines = one.geometries.filter((property) => isAtLevel(property) && !taken.has(property));
      return readAttributes(one.element, [...one.attributes, ...outlines], document);
    };
    // A surface that has geometry only at other levels is no part of this one.
    const surfaces = all.slice(1).filter(({ geometries }) => geometries.length === 0 || geometries.some(isAtLevel));
    const type = typeName(element);
    const place = document.describe(element);
    geometry.system = undefined;
    const drawn = model.draw(lod, place, (drawing) => {
      for (const surface of this.describeSurfaces(surfaces, attributesOf)) drawing.surfaces.push(surface);
      const [own, ...boundary] = [content, ...surfaces].map((one) =>
        one.geometries.filter((property) => taken.has(property)),
      );
      geometry.draw(drawing, own, boundary, CITY_TYPES.get(type.toLowerCase())?.geometries.includes("Solid") ?? true);
    });
    const crs = (this.geometry.system ?? document.gml.systemAt(element)).label;
    const addresses = all.flatMap((one) => one.addresses).map((address) => this.addressOf(address));
    model.add(
      { id, type, attributes: attributesOf(content), members: [...ties, ...listed("address", addresses)], crs },
      drawn,
    );
  }

  /** The level of detail, and the geometry properties that make the feature at that level. */
  private choose(properties: Element[]): [string | undefined, Set<Element>] {
    const rankOf = ({ name }: Element): number => {
      const outline = OUTLINES.findIndex((pattern) => pattern.test(name));
      return outline >= 0 && name === this.wanted ? -1 : outline + 1;
    };
    // Where a building meets the terrain at some level does not mean that the building is there at that level.
    const bodies = properties.filter((property) => rankOf(property) < OUTLINES.length);
    const lod = this.model.choose((bodies.length > 0 ? bodies : properties).map((one) => levelOf(one) as string));
    const offered = properties.filter((property) => levelOf(property) === lod);
    const best = offered.reduce((least, property) => Math.min(least, rankOf(property)), Infinity);
    return [lod, new Set(offered.filter((property) => rankOf(property) === best))];
  }

  private describeSurfaces(surfaces: Content[], attributesOf: (surface: Content) => Property[]): Surface[] {
    const places = new Map(surfaces.map((surface, place) => [surface.element, place]));
    return surfaces.map((surface) => {
      const { element, parent } = surface;
      const attributes = toPlain(cursorOn(propertiesJson(attributesOf(surface))), true) as Surface;
      const children = surface.surfaces.flatMap((child) => places.get(child) ?? []);
      const own = {
        type: typeName(element),
        id: element.attributes.id,
        parent: parent && places.get(parent),
        children: children.length > 0 ? children : undefined,
      };
      const others = Object.entries(attributes).map(([name, value]) => [
        Object.hasOwn(own, name) ? DISPLACED + name : name,
        value,
      ]);
      return { ...own, ...Object.fromEntries(others) };
    });
  }

  private addressOf(address: Element): object {
    const { geometry, model } = this;
    const place = childNamed(address, "multiPoint");
    geometry.system = undefined;
    const points = place ? geometry.bodyIn(place).points : [];
    const crs = (this.geometry.system ?? this.document.gml.systemAt(address)).label;
    return { ...readAddress(address), location: points.length > 0 ? model.locate(points, crs) : undefined };
  }

  private nameFor({ name }: Element): string {
    return `${stemOf(this.document.xml.file.path)}-${name}-${++this.unnamed}`;
  }
}
