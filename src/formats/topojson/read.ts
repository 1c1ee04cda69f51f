/** Reads a TopoJSON topology. Each of its objects is a layer. */

import type { InputFile } from "../../files/input-file.js";
import type { CrsLabel } from "../../geometry/crs/system.js";
import { addParts, emptyShape, type Path, SHAPE_TYPES, type Shape, withValuesOf } from "../../geometry/shape.js";
import { TopostoreError } from "../../problems/problem.js";
import { type ChangeRange, parseRange } from "../../values/change-range.js";
import { PRESUMED_WGS84, readCrsMember } from "../../values/json/crs-member.js";
import { END, type JsonCursor, OPEN_ARRAY } from "../../values/json/cursor.js";
import { readValue, toPlain } from "../../values/json/values.js";
import { CHANGE_MARK } from "../../values/names.js";
import type { Property, Value } from "../../values/values.js";
import { CoordinateReader, type Coordinates, toType } from "../json/coordinates.js";
import { JsonDocument } from "../json/document.js";
import { fieldsOfNoChanges, type Sink } from "../source.js";

/** Arcs can be used any number of times, so a small file can describe a vast one. */
const MAX_VERTICES_PER_BYTE = 100;

type ArcIndexes = number | ArcIndexes[];

interface TopoGeometry {
  type?: string | null;
  id?: Value;
  properties?: Property[];
  arcs?: ArcIndexes;
  coordinates?: Coordinates;
  geometries?: TopoGeometry[];
  changes?: ChangeRange;
}

export function readTopoJson(file: InputFile, sink: Sink): void {
  const topology = new Topology(file, sink);
  for (const [name, object] of topology.objects) {
    const add = sink.openLayer({
      file: file.path,
      name,
      crs: topology.crs,
      hasMeasures: topology.hasMeasures,
      changes: object.changes,
      fields: object.changes && !object.geometries?.length ? fieldsOfNoChanges() : [],
    });
    for (const member of object.geometries ?? [object]) {
      add({ id: member.id, properties: member.properties ?? [], shape: topology.toShape(member, name) });
    }
  }
}

class Topology {
  readonly objects = new Map<string, TopoGeometry>();
  crs: CrsLabel = PRESUMED_WGS84;
  private arcs: Path[] = [];
  private transform: { scale: Path; translate: Path } | undefined;
  private readonly document: JsonDocument;
  private readonly cursor: JsonCursor;
  private readonly coordinates: CoordinateReader;
  private vertices = 0;

  constructor(
    private readonly file: InputFile,
    sink: Sink,
  ) {
    this.document = new JsonDocument(file, sink);
    const { cursor } = this.document;
    this.cursor = cursor;
    this.coordinates = new CoordinateReader(cursor);
    cursor.object((name) => {
      if (name === "objects") cursor.object((layer) => this.objects.set(layer, this.readGeometry()));
      else if (name === "arcs")
        this.arcs = this.coordinates.toShape("MultiLineString", this.coordinates.read(Infinity)).lines;
      else if (name === "transform") this.readTransform();
      else if (name === "crs") this.crs = readCrsMember(cursor);
      else cursor.skip();
    });
    if (cursor.peek() !== END) throw cursor.expected("the end of the file");
    if (this.objects.size === 0) throw this.error('it has no "objects"');
    if (this.transform) this.arcs = this.arcs.map((arc) => this.place(sumDeltas(arc)));
  }

  get hasMeasures(): boolean {
    return this.coordinates.sawMeasures;
  }

  toShape(geometry: TopoGeometry, layer: string): Shape | null {
    if (!geometry.type) return null;
    const type = toType(geometry.type, SHAPE_TYPES, this.cursor);
    if (type.endsWith("Point") && geometry.coordinates) {
      const shape = this.coordinates.toShape(type, geometry.coordinates);
      return { ...shape, points: shape.points.map((point) => this.place(point)) };
    }
    const shape = emptyShape(type);
    const where = `a ${type} in "${layer}"${geometry.id ? ` with id ${geometry.id.json}` : ""}`;
    const list = (arcs: ArcIndexes | undefined): ArcIndexes[] => {
      if (Array.isArray(arcs)) return arcs;
      throw this.error(`${where} lacks its arcs or coordinates, or they are nested wrongly`);
    };
    const path = (arcs: ArcIndexes | undefined): Path => this.stitch(list(arcs), where);
    if (type === "GeometryCollection") {
      for (const member of geometry.geometries ?? []) addParts(shape, this.toShape(member, layer) ?? emptyShape(type));
    } else if (type === "LineString") shape.lines = [path(geometry.arcs)];
    else if (type === "MultiLineString") shape.lines = list(geometry.arcs).map(path);
    else if (type === "Polygon") shape.polygons = [list(geometry.arcs).map(path)];
    else shape.polygons = list(geometry.arcs).map((polygon) => list(polygon).map(path));
    return shape;
  }

  /** Joins arcs into one path. Index ~i is arc i reversed. */
  private stitch(indexes: ArcIndexes[], where: string): Path {
    const path: Path = [];
    const [z, m]: number[][] = [[], []];
    for (const index of indexes) {
      const arc = typeof index === "number" ? this.arcs[index < 0 ? -index - 1 : index] : undefined;
      if (!arc)
        throw this.error(`${where} refers to arc ${JSON.stringify(index)}, but there are ${this.arcs.length} arcs`);
      this.count(arc.length / 2);
      if (arc.length > 0 && path.length > 0) path.length -= 2;
      for (let i = 0; i < arc.length; i += 2) {
        const from = Number(index) < 0 ? arc.length - 2 - i : i;
        if (arc.z) z[path.length / 2] = arc.z[from / 2];
        if (arc.m) m[path.length / 2] = arc.m[from / 2];
        path.push(arc[from], arc[from + 1]);
      }
    }
    return withValuesOf(path, { z, m });
  }

  private count(vertices: number): void {
    this.vertices += vertices;
    if (this.vertices <= MAX_VERTICES_PER_BYTE * this.file.size) return;
    const message = `${this.file.path} reuses its arcs for more than ${MAX_VERTICES_PER_BYTE} vertices per byte`;
    throw new TopostoreError("limit-exceeded", message, { hint: "Check the program that wrote it." });
  }

  private place(path: Path): Path {
    const { transform } = this;
    return transform
      ? withValuesOf(
          path.map((value, i) => value * transform.scale[i & 1] + transform.translate[i & 1]),
          path,
        )
      : path;
  }

  private readTransform(): void {
    if (this.cursor.skipNull()) return;
    const members = new Map<string, Coordinates>();
    this.cursor.object((name) => members.set(name, this.coordinates.read()));
    const [scale, translate] = [members.get("scale"), members.get("translate")];
    if (scale?.depth !== 0 || translate?.depth !== 0)
      throw this.cursor.error('"transform" needs "scale" and "translate"');
    this.transform = { scale: scale.position, translate: translate.position };
  }

  private readGeometry(): TopoGeometry {
    const { cursor } = this;
    const geometry: TopoGeometry = {};
    cursor.object((name) => {
      if (cursor.skipNull()) return;
      if (name === "type") geometry.type = cursor.string();
      else if (name === "id") geometry.id = readValue(cursor);
      else if (name === "properties") geometry.properties = this.document.readProperties();
      else if (name === "arcs") geometry.arcs = this.readIndexes();
      else if (name === "coordinates") geometry.coordinates = this.coordinates.read();
      else if (name === CHANGE_MARK) geometry.changes = parseRange(toPlain(cursor));
      else if (name === "geometries") {
        const members: TopoGeometry[] = [];
        cursor.array(() => members.push(this.readGeometry()));
        geometry.geometries = members;
      } else cursor.skip();
    });
    if (geometry.type) toType(geometry.type, SHAPE_TYPES, cursor);
    return geometry;
  }

  private readIndexes(): ArcIndexes {
    if (this.cursor.peek() !== OPEN_ARRAY) return this.cursor.number();
    const items: ArcIndexes[] = [];
    this.cursor.array(() => items.push(this.readIndexes()));
    return items;
  }

  private error(message: string): TopostoreError {
    return new TopostoreError("file-malformed", `${this.file.path}: ${message}`, { hint: "Export the file again." });
  }
}

function sumDeltas(arc: Path): Path {
  for (let i = 2; i < arc.length; i++) arc[i] += arc[i - 2];
  return arc;
}
