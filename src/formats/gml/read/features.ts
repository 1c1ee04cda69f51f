/** Gives a sink the features of a GML file. */

import { type InputFile, stemOf } from "../../../files/input-file.js";
import { addParts, emptyShape, partCount, SHAPE_TYPES, type Shape } from "../../../geometry/shape.js";
import { type Problem, problem, TopostoreError } from "../../../problems/problem.js";
import type { Property, Value } from "../../../values/values.js";
import { textValue } from "../../../values/values.js";
import { isCityGml } from "../../citygml/detect.js";
import { readCityGml } from "../../citygml/read.js";
import { explainShape } from "../../records.js";
import { Skipping } from "../../skipping.js";
import type { ReadOptions, Sink } from "../../source.js";
import { fromLoops, fromPointHeights } from "../annotations.js";
import { fromGiven } from "../given.js";
import type { System } from "../systems.js";
import { candidatesOf, rankOf } from "./choice.js";
import { GmlDocument } from "./document.js";
import { type Item, isGeometry, isGeometryFault } from "./items.js";
import { Layers } from "./layers.js";
import { checkFeatureLinks } from "./links.js";
import { readProperties } from "./properties.js";
import { fittingType } from "./shapes.js";
import { idOf } from "./walk.js";
import { type Element, placeOf, XmlFile } from "./xml.js";

/** Of a file without features, these are the features. */
const LOOSE_LAYERS: Record<string, string> = { Node: "nodes", Edge: "edges", Face: "faces", TopoSolid: "solids" };

export function readGml(file: InputFile, sink: Sink, options: ReadOptions): void {
  const xml = new XmlFile(file);
  if (isCityGml(file)) readCityGml(xml, sink, options);
  else new FeatureReader(xml, sink, options).read();
}

function annotated(shape: Shape, { attributes: { loops, pointHeights } }: Element): Shape {
  const raised = pointHeights ? fromPointHeights(pointHeights, shape) : shape;
  if (!loops) return raised;
  const closed = fromLoops(loops, raised);
  return { ...closed, type: fittingType(closed) };
}

class FeatureReader {
  private readonly document: GmlDocument;
  private readonly layers: Layers;
  private readonly warned = new Set<string>();
  private readonly geometryNames = new Set<string>();
  private readonly inherited = new WeakMap<Element, Property[]>();
  private readonly skipping: Skipping;

  constructor(
    private readonly xml: XmlFile,
    private readonly sink: Sink,
    private readonly options: ReadOptions,
  ) {
    this.document = new GmlDocument(xml, sink, options);
    this.layers = new Layers(this.document, sink);
    this.skipping = new Skipping(sink, "feature", isGeometryFault);
  }

  read(): void {
    const { document, xml, options } = this;
    const root = document.read((feature, groups) =>
      this.skipping.attempt(idOf(feature), () => this.add(feature, groups)),
    );
    const { loose, registry, omissions } = document;
    for (const [type, items] of loose ?? [])
      for (const item of items) this.skipping.attempt(item.id, () => this.addLoose(type, item));
    if (this.layers.isEmpty) this.skipping.refuseIfAny();
    this.layers.finish(root);
    for (const warning of omissions.warnings(root, !loose)) this.sink.warn(warning);
    if (registry.repeated) {
      const message = `${xml.describe(registry.repeated)}: the id stands twice, so a link means the last before it of the kind that it needs`;
      this.warnOnce(problem("id-repeated", message));
    }
    if (options.geometry !== undefined && !this.geometryNames.has(options.geometry)) {
      const hint = `Choose one of: ${[...this.geometryNames].join(", ")}.`;
      throw new TopostoreError("unknown-field", `${xml.file.path} has no geometry "${options.geometry}"`, { hint });
    }
  }

  private addLoose(type: string, item: Item): void {
    if (item.incidence?.isUniversal || type.endsWith("Complex")) return;
    const layer = LOOSE_LAYERS[type] ?? stemOf(this.xml.file.path);
    for (const [system, shape] of this.bySystem([item]))
      this.layers.add(layer, system, item.id, { properties: [], shape });
  }

  private add(feature: Element, groups: readonly Element[]): void {
    const { document } = this;
    checkFeatureLinks(feature, document, (warning) => this.warnOnce(warning));
    const main = this.chooseGeometry(feature);
    const properties = this.propertiesOf(feature, new Set(main?.parts));
    for (const group of groups) properties.push(...this.inheritedFrom(group));
    const place = document.layout.placeOf(feature);
    if (place) properties.push({ name: "found_in", ...textValue(place) });
    const { geometryType, given } = feature.attributes;
    const stated = SHAPE_TYPES.find((type) => type === geometryType);
    const shapes: [System, Shape | null][] = main?.shapes ?? [
      [document.systemAt(feature), stated ? emptyShape(stated) : null],
    ];
    for (const [system, read] of shapes) {
      const linked = read && annotated(read, feature);
      const fits =
        linked && (partCount(linked) === 0 || stated === "GeometryCollection" || stated?.endsWith(fittingType(linked)));
      if (stated && fits) linked.type = stated;
      const shape = linked && given ? this.asGiven(feature, given, linked) : linked;
      this.layers.add(feature.name, system, idOf(feature), { properties, shape });
    }
  }

  private chooseGeometry(feature: Element): { parts: Element[]; shapes: [System, Shape][] } | undefined {
    const wanted = this.options.geometry;
    const ranked = candidatesOf(feature).map((candidate) => {
      const { steps, parts } = candidate;
      const [name, path] = [steps[steps.length - 1], steps.join("/")];
      this.geometryNames.add(name).add(path);
      const isWanted = name === wanted || path === wanted;
      const shapes = this.bySystem(parts.flatMap(({ item }) => item ?? []));
      return { path, isWanted, parts, shapes, rank: rankOf(candidate, shapes[0][1]) + (isWanted ? 10_000 : 0) };
    });
    const main = ranked.reduce((best, other) => (other.rank > best.rank ? other : best), ranked[0]);
    const rivals = wanted === undefined ? ranked : ranked.filter(({ isWanted }) => isWanted);
    if (rivals.length > 1) {
      const message = `${this.xml.describe(placeOf(feature))}: of several geometries "${main.path}" was taken, and the others became properties`;
      const others = new Set(rivals.map(({ path }) => path).filter((path) => path !== main.path));
      const hint = others.size > 0 ? `Take another with --geometry: ${[...others].join(", ")}.` : undefined;
      this.warnOnce(problem("geometry-chosen", message, { hint }));
    }
    return main;
  }

  /** A geometry that is not `taken` becomes a property, as GeoJSON. */
  private propertiesOf(owner: Element, taken: Set<Element> | "all"): Property[] {
    const { layout, omissions } = this.document;
    return readProperties(owner, {
      ruleOf: (name) => layout.ruleOf(owner.name, name),
      noteCoordinates: (element) => omissions.noteCoordinates(element),
      geometryIn: (element): Value | null | undefined => {
        if (!isGeometry(element.item)) return undefined;
        if (taken === "all" || taken.has(element)) return null;
        return this.document.asProperty(element.item);
      },
    });
  }

  /** The features in `<District>` have its `name` as `District_name`. */
  private inheritedFrom(group: Element): Property[] {
    const known = this.inherited.get(group);
    if (known) return known;
    const { id } = group.attributes;
    const own = [...(id === undefined ? [] : [{ name: "id", ...textValue(id) }]), ...this.propertiesOf(group, "all")];
    const properties = own.map((property) => ({ ...property, name: `${group.name}_${property.name}` }));
    this.inherited.set(group, properties);
    return properties;
  }

  private asGiven(feature: Element, given: string, linked: Shape): Shape {
    try {
      return fromGiven(given, linked);
    } catch (error) {
      throw explainShape(error, this.xml.describe(placeOf(feature)), 'Take the attribute "given" out.');
    }
  }

  /** A layer's source has one system, so an aggregate whose members have several is parted. */
  private bySystem(items: Item[]): [System, Shape][] {
    const { assembler } = this.document;
    const found = new Map<string, [System, Shape]>();
    const add = (item: Item): void => {
      assembler.systems.clear();
      const shape = assembler.shapeOf(item);
      const [system = this.document.systemAt(), ...others] = assembler.systems;
      const { key } = system;
      if (others.some((other) => other.key !== key)) {
        if (!item.type?.startsWith("Multi"))
          throw this.xml.fault(item, `the parts of a gml:${item.type} are in different coordinate systems`, "Use one.");
        for (const part of item.parts) add(part);
        return;
      }
      const whole = found.get(key)?.[1];
      if (!whole) found.set(key, [system, shape]);
      else addParts(whole, shape);
      if (whole) whole.type = fittingType(whole);
    };
    for (const item of items) add(item);
    if (found.size > 1) {
      const message = `${this.xml.describe(items[0])}: a geometry has parts in several systems, and became a feature for each`;
      this.warnOnce(problem("id-repeated", message));
    }
    return [...found.values()];
  }

  private warnOnce(warning: Problem): void {
    if (!this.warned.has(warning.code)) this.sink.warn(warning);
    this.warned.add(warning.code);
  }
}
