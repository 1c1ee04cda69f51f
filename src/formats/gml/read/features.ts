/** Gives a sink the features of a GML file, with a layer for each of their classes. */
import { toGeoJson } from "../../../geometry/geojson.js";
import { addParts, emptyShape, partCount, SHAPE_TYPES, type Shape } from "../../../geometry/shape.js";
import { type Problem, problem, TopostoreError } from "../../../problems/problem.js";
import { isCityGml } from "../../citygml/detect.js";
import { readCityGml } from "../../citygml/read.js";
import { type InputFile, stemOf } from "../../input-file.js";
import { explainShape } from "../../records.js";
import type { ReadOptions, Sink, SourceFeature, SourceLayer, Value } from "../../source.js";
import { numberValue, textValue } from "../../values.js";
import { fromGiven } from "../given.js";
import { fromName } from "../names.js";
import type { System } from "../systems.js";
import { GmlDocument, geometriesIn } from "./document.js";
import { guessRules, type Rules } from "./guess.js";
import { type Item, isSpatial } from "./items.js";
import { checkFeatureLinks } from "./links.js";
import { readProperties } from "./properties.js";
import { fittingType } from "./shapes.js";
import { detached, type Element, placeOf, XmlFile } from "./xml.js";

/** Of a file without features, these are the features. */
const LOOSE_LAYERS: Record<string, string> = { Node: "nodes", Edge: "edges", Face: "faces", TopoSolid: "solids" };

export function readGml(file: InputFile, sink: Sink, options: ReadOptions): void {
  const xml = new XmlFile(file);
  if (isCityGml(file)) readCityGml(xml, sink, options);
  else new FeatureReader(xml, sink, options).read();
}

/** The names from a feature down to the property that holds a geometry. S-100 has one more element between the two. */
function propertyOf(geometry: Element, feature: Element): string {
  const holder = geometry.attributes.href === undefined ? (geometry.parent ?? geometry) : geometry;
  const isInner = holder.name.endsWith("Property") && /^geometry(_\d+)?$/.test(holder.parent?.name ?? "");
  const property = (isInner && holder.parent) || holder;
  let path = property.name;
  for (let at = property.parent; at && at !== feature && property !== feature; at = at.parent)
    path = `${at.name}/${path}`;
  return path;
}

const dimensionOf = ({ points, lines, polygons, polyhedra = [] }: Shape): number =>
  [points, lines, polygons, polyhedra].findLastIndex(({ length }) => length > 0);

interface Source {
  /** Its system as text, once it has had a geometry. */
  key: string | undefined;
  layer: SourceLayer;
  add(feature: SourceFeature): void;
}

interface Layer {
  sources: Source[];
}

class FeatureReader {
  private readonly document: GmlDocument;
  private readonly layers = new Map<string, Layer>();
  private readonly warned = new Set<string>();
  private guessed: Rules | undefined;
  private readonly geometryNames = new Set<string>();

  constructor(
    private readonly xml: XmlFile,
    private readonly sink: Sink,
    private readonly options: ReadOptions,
  ) {
    this.document = new GmlDocument(xml, sink, options);
  }

  read(): void {
    const { document, xml, options } = this;
    const root = document.read((feature) => this.add(feature));
    const { loose, registry } = document;
    const isSingle = !root.isGml && !/collection|dataset|map|model/i.test(root.name) && geometriesIn(root).length > 0;
    if (loose && isSingle) this.add(root);
    else for (const [type, items] of loose ?? []) for (const item of items) this.addLoose(type, item);
    if (this.layers.size === 0)
      this.sink.openLayer({
        file: xml.file.path,
        name: stemOf(xml.file.path),
        crs: document.systemAt(root).label,
        fields: [],
      });
    for (const { key, layer } of [...this.layers.values()].flatMap(({ sources }) => sources)) {
      if (!key) layer.crs = document.systemAt(root).label;
      layer.hasMeasures = document.hasMeasures;
    }
    const { numberMatched, numberReturned } = root.attributes;
    if (Number(numberReturned) < Number(numberMatched)) {
      const message = `${xml.file.path} has only ${Number(numberReturned)} of the ${Number(numberMatched)} features that matched`;
      this.sink.warn(problem("file-partial", message, { hint: "Import its other pages too." }));
    }
    if (registry.repeated) {
      const message = `${xml.describe(registry.repeated)}: the id stands twice, so a link means the last before it`;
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
    for (const [system, shape] of this.bySystem([item])) this.emit(layer, system, item.id, { properties: [], shape });
  }

  /** Its geometry is the least nested one of the highest dimension. Any other becomes a property, as GeoJSON. */
  private add(feature: Element): void {
    const { document, options } = this;
    checkFeatureLinks(feature, document, (warning) => this.warnOnce(warning));
    const groups = new Map<string, Element[]>();
    for (const geometry of geometriesIn(feature))
      groups.get(propertyOf(geometry, feature))?.push(geometry) ??
        groups.set(propertyOf(geometry, feature), [geometry]);
    const candidates = Array.from(groups, ([name, elements]) => {
      const steps = name.split("/");
      const own = steps[steps.length - 1];
      this.geometryNames.add(own);
      const shapes = this.bySystem(elements.flatMap(({ item }) => item ?? []));
      const rank = 2 * dimensionOf(shapes[0][1]) + Number(/geom/i.test(own)) - 10 * steps.length;
      return { name, shapes, rank: own === options.geometry ? rank + 10_000 : rank };
    });
    const main = candidates.reduce((best, other) => (other.rank > best.rank ? other : best), candidates[0]);
    if (candidates.length > 1 && options.geometry === undefined) {
      const message = `${this.xml.describe(placeOf(feature))}: of several geometries "${main.name}" was taken, and the others became properties`;
      this.warnOnce(problem("geometry-chosen", message, { hint: "Name the one to take with --geometry." }));
    }
    const declared = document.schema?.fields.get(feature.name);
    const properties = readProperties(feature, {
      ruleOf: (name) => declared?.get(name) ?? this.guess().get(feature.name)?.get(name),
      geometryIn: (element): Value | null | undefined => {
        if (!isSpatial(element.item)) return undefined;
        if (propertyOf(element, feature) === main.name) return null;
        return { type: "json", json: JSON.stringify(toGeoJson(document.assembler.shapeOf(element.item))) };
      },
    });
    const { id = feature.attributes.fid, geometryType, given } = feature.attributes;
    const stated = SHAPE_TYPES.find((type) => type === geometryType);
    const shapes: [System, Shape | null][] = main?.shapes ?? [
      [document.systemAt(feature), stated ? emptyShape(stated) : null],
    ];
    for (const [system, shape] of shapes) {
      const fits =
        shape && (partCount(shape) === 0 || stated === "GeometryCollection" || stated?.endsWith(fittingType(shape)));
      if (stated && fits) shape.type = stated;
      this.emit(feature.name, system, id, {
        properties,
        shape: shape && given ? this.asGiven(feature, given, shape) : shape,
      });
    }
  }

  private asGiven(feature: Element, given: string, linked: Shape): Shape {
    try {
      return fromGiven(given, linked);
    } catch (error) {
      throw explainShape(error, this.xml.describe(placeOf(feature)), 'Take the attribute "given" out.');
    }
  }

  private guess(): Rules {
    this.guessed ??= guessRules(this.xml);
    return this.guessed;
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

  /** A layer has a source for each system. Features without geometry go along with the others. */
  private sourceFor(layer: Layer, name: string, system: System | undefined): Source {
    const key = system?.key;
    const known = system
      ? (layer.sources.find((source) => source.key === key) ?? layer.sources.find((source) => !source.key))
      : layer.sources.at(-1);
    const crs = (system ?? this.document.systemAt()).label;
    if (known && system && !known.key) [known.key, known.layer.crs] = [key, crs];
    if (known) return known;
    const fields = Array.from(this.document.schema?.fields.get(name) ?? [], ([field, { type, isList }]) => ({
      name: fromName(field),
      type: isList || type === "any" ? ("null" as const) : type,
    }));
    const described = { file: this.xml.file.path, name: fromName(name), crs, fields };
    const source = { key, layer: described, add: this.sink.openLayer(described) };
    layer.sources.push(source);
    return source;
  }

  /** Writers put the name of the class before a key, to make it an XML id. */
  private emit(name: string, system: System, id: string | undefined, feature: SourceFeature): void {
    const layer = this.layers.get(name) ?? { sources: [] };
    this.layers.set(name, layer);
    if (id !== undefined) {
      const own = detached(id);
      const bare = own.startsWith(`${name}.`) && own.length > name.length + 1 ? own.slice(name.length + 1) : own;
      feature.id = /^-?(0|[1-9]\d*)(\.\d*[1-9])?$/.test(bare) ? numberValue(bare) : textValue(fromName(bare));
    }
    this.sourceFor(layer, name, feature.shape && partCount(feature.shape) > 0 ? system : undefined).add(feature);
  }

  private warnOnce(warning: Problem): void {
    if (!this.warned.has(warning.code)) this.sink.warn(warning);
    this.warned.add(warning.code);
  }
}
