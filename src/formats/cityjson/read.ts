/** Reads CityJSON 1.0 to 2.0, and a sequence of its features. */

import type { InputFile } from "../../files/input-file.js";
import type { CrsLabel } from "../../geometry/crs/system.js";
import { FloatList } from "../../geometry/lists.js";
import { ShapeError } from "../../geometry/shape.js";
import type { Vec } from "../../geometry/space/vector.js";
import { isObject } from "../../requests/check.js";
import { parseRange } from "../../values/change-range.js";
import { readCrsMember } from "../../values/json/crs-member.js";
import { END, type JsonCursor, OPEN_OBJECT, QUOTE } from "../../values/json/cursor.js";
import { stringifyJson } from "../../values/json/stringify.js";
import { cursorOn, readValue, toPlain } from "../../values/json/values.js";
import type { Property } from "../../values/values.js";
import type { Drawing } from "../city/drawing.js";
import { CityModel, type CityObject } from "../city/model.js";
import { contentOf } from "../city/semantics.js";
import { JsonDocument } from "../json/document.js";
import type { ReadOptions, Sink } from "../source.js";
import { addGeometry, type CityGeometry, type VertexAt } from "./geometry.js";

type JsonObject = Omit<CityObject, "crs"> & { place: string; geometries: CityGeometry[] };

/** The attributes of semantic surfaces keep their digits. */
const isVerbatim = (member: string): boolean => member === "surfaces";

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
  new CityJsonReader(file, sink, new CityModel(file.path, sink, options)).read();
}

class CityJsonReader {
  private readonly document: JsonDocument;
  private readonly cursor: JsonCursor;
  private crs: CrsLabel = { kind: "none" };
  private decoders: ((value: number) => number)[] | undefined;
  private templates: { templates?: CityGeometry[]; "vertices-templates"?: unknown[] } = {};

  constructor(
    private readonly file: InputFile,
    sink: Sink,
    private readonly model: CityModel,
  ) {
    this.document = new JsonDocument(file, sink);
    this.cursor = this.document.cursor;
  }

  read(): void {
    while (this.cursor.peek() !== END) this.readPart();
    this.model.finish(this.crs);
  }

  /** A whole file, or one line of a sequence. Its vertices may come after its objects. */
  private readPart(): void {
    const { cursor } = this;
    const objects: JsonObject[] = [];
    const vertices = new FloatList();
    let isFeature = false;
    cursor.object((name) => {
      if (cursor.skipNull()) return;
      if (name === "type") isFeature = cursor.string() === "CityJSONFeature";
      else if (name === "CityObjects") cursor.object((id) => objects.push(this.readObject(id)));
      else if (name === "vertices") cursor.array(() => this.readVertex(vertices));
      else if (name === "transform") this.readTransform();
      else if (name === "metadata") cursor.object((member) => this.readMetadata(member));
      else if (name === "geometry-templates") this.templates = toPlain(cursor, isVerbatim) as typeof this.templates;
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
    for (const object of objects) this.model.skipping.attempt(object.id, () => this.emit(object, vertexAt));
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
    if (name === "title") this.model.changes = parseRange(toPlain(this.cursor));
    else if (name !== "referenceSystem") this.cursor.skip();
    else {
      const crs = readCrsMember(cursorOn(readValue(this.cursor).json));
      if (!this.model.isEmpty && JSON.stringify(crs) !== JSON.stringify(this.crs))
        throw this.cursor.error("this system differs from an earlier one", "Split the file, so that each has one.");
      this.crs = crs;
    }
  }

  private readObject(id: string): JsonObject {
    const { cursor } = this;
    const place = `${this.file.path}, line ${cursor.line}, city object "${id}"`;
    const object: JsonObject = { id, type: "", place, attributes: [], members: [], geometries: [] };
    cursor.object((name) => {
      if (cursor.skipNull()) return;
      if (name === "type" || (name === "layer" && cursor.peek() === QUOTE)) object[name] = cursor.string();
      else if (name === "attributes") object.attributes = this.document.readProperties();
      else if (name === "geometry") cursor.array(() => object.geometries.push(this.readGeometry()));
      else if (name === "geographicalExtent") cursor.skip();
      else object.members.push({ name, ...readValue(cursor) });
    });
    if (!object.type) throw cursor.error(`the city object "${id}" has no "type"`);
    return object;
  }

  private readGeometry(): CityGeometry {
    if (this.cursor.peek() !== OPEN_OBJECT) throw this.cursor.expected("a geometry object");
    const { material, texture, ...geometry } = toPlain(this.cursor, isVerbatim) as CityGeometry;
    if (material || texture) this.model.ignored.add("appearances");
    if (geometry.semantics && (geometry.type === "MultiPoint" || geometry.type === "MultiLineString"))
      this.model.ignored.add("semantics of points or lines");
    return geometry;
  }

  private emit({ place, geometries, ...object }: JsonObject, vertexAt: VertexAt): void {
    const lodOf = (geometry: CityGeometry): string => String((this.templateOf(geometry) ?? geometry).lod ?? "");
    const lod = this.model.choose(geometries.map(lodOf));
    const members = object.members.map((one) => (one.name === "address" ? this.located(one, place, vertexAt) : one));
    const drawn = this.model.draw(lod, place, (drawing) => {
      for (const geometry of geometries.filter((one) => lodOf(one) === lod)) {
        if (geometry.type === "GeometryInstance") this.place(drawing, geometry, vertexAt);
        else addGeometry(drawing, geometry, vertexAt);
      }
    });
    this.model.add({ ...object, members, crs: this.crs }, drawn);
  }

  /** The numbers of vertices mean nothing outside the file, so the location of an address gets their coordinates. */
  private located(member: Property, place: string, vertexAt: VertexAt): Property {
    const content = contentOf(member);
    for (const address of [content].flat()) {
      if (!isObject(address) || !isObject(address.location) || !address.location.boundaries) continue;
      // Its numbers are wanted by their value, however they are spelt.
      const { boundaries, lod } = JSON.parse(stringifyJson(address.location));
      const drawn = this.model.draw("", `${place}, address`, (drawing) =>
        addGeometry(drawing, { type: "MultiPoint", boundaries }, vertexAt),
      );
      address.location = this.model.locate(drawn?.body.points ?? [], this.crs, lod);
    }
    return content ? { ...member, json: stringifyJson(content) } : member;
  }

  private templateOf({ type, template }: CityGeometry): CityGeometry | undefined {
    return type === "GeometryInstance" && typeof template === "number"
      ? this.templates.templates?.[template]
      : undefined;
  }

  private place(drawing: Drawing, instance: CityGeometry, vertexAt: VertexAt): void {
    const { boundaries, transformationMatrix: matrix } = instance;
    const [template, anchor] = [this.templateOf(instance), areNumbers(boundaries, 1) && vertexAt(boundaries[0])];
    if (!template || !anchor || !areNumbers(matrix, 16))
      throw new ShapeError("a GeometryInstance needs a template, one vertex and a matrix of 16 numbers");
    addGeometry(drawing, template, (v) => {
      const own = this.templates["vertices-templates"]?.[v];
      return areNumbers(own, 3) ? this.model.placer.place([own[0], own[1], own[2]], matrix, anchor) : undefined;
    });
  }
}
