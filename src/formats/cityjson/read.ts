/** Reads CityJSON 1.0 to 2.0, and a sequence of its features. Each type of city object is a layer. */
import { FloatList } from "../../geometry/lists.js";
import { type Shape, ShapeError } from "../../geometry/shape.js";
import { type Body, shapeOfBody } from "../../geometry/space/body.js";
import { plus, type Vec } from "../../geometry/space/vector.js";
import { problem, TopostoreError } from "../../problems/problem.js";
import { listSome } from "../../problems/wording.js";
import { type InputFile, stemOf } from "../input-file.js";
import { readCrsMember } from "../json/crs-member.js";
import { END, type JsonCursor, OPEN_OBJECT, QUOTE } from "../json/cursor.js";
import { JsonDocument } from "../json/document.js";
import { cursorOn, readValue, toPlain } from "../json/values.js";
import { explainShape } from "../records.js";
import type { CrsLabel, Property, ReadOptions, Sink, SourceFeature, SourceLayer } from "../source.js";
import { textValue } from "../values.js";
import { addGeometry, bodyFrom, type CityGeometry } from "./geometry.js";

/** A small file could place a large template very often. */
const MOST_PLACED_VERTICES = 20_000_000;

interface CityObject {
  id: string;
  line: number;
  layer?: string;
  type?: string;
  properties: Property[];
  geometries: CityGeometry[];
}

const areNumbers = (value: unknown, count: number): value is number[] =>
  Array.isArray(value) && value.length === count && value.every(Number.isFinite);

/** Where both are short decimals, so is the result, and it is the double nearest to that. */
function decoder(scale: number, translate: number): (value: number) => number {
  const isWhole = (value: number, power: number): boolean => Math.round(value * power) / power === value;
  const power = Array.from({ length: 10 }, (_, digits) => 10 ** digits).find(
    (one) => isWhole(scale, one) && isWhole(translate, one),
  );
  if (!power) return (value) => value * scale + translate;
  const [step, origin] = [Math.round(scale * power), Math.round(translate * power)];
  return (value) => (value * step + origin) / power;
}

export function readCityJson(file: InputFile, sink: Sink, options: ReadOptions): void {
  new CityJsonReader(file, sink, options.geometry).read();
}

class CityJsonReader {
  private readonly document: JsonDocument;
  private readonly cursor: JsonCursor;
  private readonly layers = new Map<string, (feature: SourceFeature) => void>();
  private crs: CrsLabel = { kind: "none" };
  private decoders: ((value: number) => number)[] | undefined;
  private templates: { templates?: CityGeometry[]; "vertices-templates"?: unknown[] } = {};
  private placedVertices = 0;
  /** The levels of detail in the file, whether any object has several, and what else is left out. */
  private readonly lods = new Set<string>();
  private hasChosen = false;
  private readonly ignored = new Set<string>();

  constructor(
    private readonly file: InputFile,
    private readonly sink: Sink,
    private readonly wantedLod: string | undefined,
  ) {
    this.document = new JsonDocument(file, sink);
    this.cursor = this.document.cursor;
  }

  read(): void {
    const { path } = this.file;
    while (this.cursor.peek() !== END) this.readPart();
    if (this.layers.size === 0) this.layer(stemOf(path));
    const lods = listSome([...this.lods].sort());
    if (this.wantedLod !== undefined && ![...this.lods].some((lod) => Number(lod) === Number(this.wantedLod))) {
      throw new TopostoreError("unknown-field", `${path} has no geometry at the level of detail "${this.wantedLod}"`, {
        hint: `Pass one of these as --geometry: ${lods}.`,
      });
    }
    if (this.hasChosen) {
      const message = `${path} has objects at several levels of detail, and the highest of each was taken`;
      this.sink.warn(problem("geometry-chosen", message, { hint: `Choose one with --geometry: ${lods}.` }));
    }
    if (this.ignored.size > 0)
      this.sink.warn(problem("files-ignored", `${path} has ${[...this.ignored].join(" and ")}, which were left out`));
  }

  /** A whole file, or one line of a sequence. Its vertices may come after its objects. */
  private readPart(): void {
    const { cursor } = this;
    const objects: CityObject[] = [];
    const vertices = new FloatList();
    let isFeature = false;
    cursor.object((name) => {
      if (cursor.skipNull()) return;
      if (name === "type") isFeature = cursor.string() === "CityJSONFeature";
      else if (name === "CityObjects") cursor.object((id) => objects.push(this.readObject(id)));
      else if (name === "vertices") cursor.array(() => this.readVertex(vertices));
      else if (name === "transform") this.readTransform();
      else if (name === "metadata") cursor.object((member) => this.readMetadata(member));
      else if (name === "geometry-templates") this.templates = toPlain(cursor) as typeof this.templates;
      else cursor.skip();
    });
    if (isFeature && !this.decoders)
      throw cursor.error(
        "a CityJSONFeature has no header before it",
        'Put back the first line, which has "transform".',
      );
    const [x, y, z] = this.decoders ?? [Number, Number, Number];
    const { data, length } = vertices;
    const vertexAt = (v: number): Vec | undefined =>
      Number.isInteger(v) && v >= 0 && 3 * v < length
        ? [x(data[3 * v]), y(data[3 * v + 1]), z(data[3 * v + 2])]
        : undefined;
    for (const object of objects) this.emit(object, vertexAt);
  }

  private readVertex(vertices: FloatList): void {
    const before = vertices.length;
    this.cursor.array(() => vertices.push(this.cursor.number()));
    if (vertices.length !== before + 3) throw this.cursor.error(`vertex ${before / 3} does not have three numbers`);
  }

  private readTransform(): void {
    const { scale, translate } = toPlain(this.cursor) as Record<string, unknown>;
    if (!areNumbers(scale, 3) || !areNumbers(translate, 3) || scale.includes(0))
      throw this.cursor.error('"transform" needs three numbers in "scale", none of them 0, and three in "translate"');
    this.decoders = scale.map((step, axis) => decoder(step, translate[axis]));
  }

  private readMetadata(name: string): void {
    if (name !== "referenceSystem") this.cursor.skip();
    else {
      const crs = readCrsMember(cursorOn(readValue(this.cursor).json));
      if (this.layers.size > 0 && JSON.stringify(crs) !== JSON.stringify(this.crs))
        throw this.cursor.error("this system differs from an earlier one", "Split the file, so that each has one.");
      this.crs = crs;
    }
  }

  private readObject(id: string): CityObject {
    const { cursor } = this;
    const object: CityObject = { id, line: cursor.line, properties: [], geometries: [] };
    const ties: Property[] = [];
    cursor.object((name) => {
      if (cursor.skipNull()) return;
      if (name === "type" || (name === "layer" && cursor.peek() === QUOTE)) object[name] = cursor.string();
      else if (name === "attributes") object.properties = this.document.readProperties();
      else if (name === "geometry") cursor.array(() => object.geometries.push(this.readGeometry()));
      else if (name === "geographicalExtent") cursor.skip();
      else ties.push({ name, ...readValue(cursor) });
    });
    if (!object.type) throw cursor.error(`the city object "${id}" has no "type"`);
    const isNew = ({ name }: Property): boolean => !object.properties.some((own) => own.name === name);
    return { ...object, properties: [...object.properties, ...ties.filter(isNew)] };
  }

  private readGeometry(): CityGeometry {
    if (this.cursor.peek() !== OPEN_OBJECT) throw this.cursor.expected("a geometry object");
    const { semantics, material, texture, ...geometry } = toPlain(this.cursor) as CityGeometry;
    if (semantics) this.ignored.add("semantic surfaces");
    if (material || texture) this.ignored.add("appearances");
    return geometry;
  }

  private emit(object: CityObject, vertexAt: (v: number) => Vec | undefined): void {
    const { id, type, layer = type as string, properties, geometries } = object;
    const lodOf = (geometry: CityGeometry): string => String((this.templateOf(geometry) ?? geometry).lod ?? "");
    const lods = [...new Set(geometries.map(lodOf))].sort((a, b) => Number(b) - Number(a));
    for (const one of lods) this.lods.add(one);
    this.hasChosen ||= this.wantedLod === undefined && lods.length > 1;
    const lod = lods.find((one) => this.wantedLod === undefined || Number(one) === Number(this.wantedLod));
    let shape: Shape | null = null;
    try {
      const add = (body: Body): void => {
        for (const geometry of geometries.filter((one) => lodOf(one) === lod)) {
          if (geometry.type === "GeometryInstance") this.place(body, geometry, vertexAt);
          else addGeometry(body, geometry, vertexAt);
        }
      };
      if (lod !== undefined) shape = shapeOfBody(bodyFrom(add));
    } catch (error) {
      throw explainShape(error, `${this.file.path}, line ${object.line}, city object "${id}"`, "Correct it there.");
    }
    // Our own export writes this where the features had no such property.
    if (lod && !object.layer && !properties.some(({ name }) => name === "lod"))
      properties.push({ name: "lod", ...textValue(lod) });
    const key = object.layer && id.startsWith(`${layer}/`) ? id.slice(layer.length + 1) : id;
    const value = /^(0|[1-9]\d{0,14})$/.test(key) ? ({ type: "integer", json: key } as const) : textValue(key);
    this.layer(layer)({ id: value, properties, shape });
  }

  private templateOf({ type, template }: CityGeometry): CityGeometry | undefined {
    return type === "GeometryInstance" && typeof template === "number"
      ? this.templates.templates?.[template]
      : undefined;
  }

  private place(body: Body, instance: CityGeometry, vertexAt: (v: number) => Vec | undefined): void {
    const { boundaries, transformationMatrix: m } = instance;
    const [template, anchor] = [this.templateOf(instance), areNumbers(boundaries, 1) && vertexAt(boundaries[0])];
    if (!template || !anchor || !areNumbers(m, 16))
      throw new ShapeError("a GeometryInstance needs a template, one vertex and a matrix of 16 numbers");
    addGeometry(body, template, (v) => {
      if (++this.placedVertices > MOST_PLACED_VERTICES)
        throw new ShapeError("the file's templates would give more than 20,000,000 vertices", "limit");
      const own = this.templates["vertices-templates"]?.[v];
      if (!areNumbers(own, 3)) return undefined;
      const row = (r: number): number => m[r] * own[0] + m[r + 1] * own[1] + m[r + 2] * own[2] + m[r + 3];
      return plus(anchor, [row(0), row(4), row(8)]);
    });
  }

  private layer(name: string): (feature: SourceFeature) => void {
    const layer: SourceLayer = { file: this.file.path, name, crs: this.crs, fields: [] };
    const add = this.layers.get(name) ?? this.sink.openLayer(layer);
    this.layers.set(name, add);
    return add;
  }
}
