import { CellDecoder, chooseEncoding, UTF8 } from "../../files/encoding.js";
import { type InputFile, readBytes, stemOf, truncated } from "../../files/input-file.js";
import type { CrsLabel } from "../../geometry/crs/system.js";
import { circularString, compose, GEOMETRY_TYPES, isComposed } from "../../geometry/curves/compound.js";
import { asSolid, FACETED, polyhedralSurface } from "../../geometry/polyhedra.js";
import {
  blankPath,
  checkVertexCount,
  emptyShape,
  ORDINATES,
  type Path,
  polygonShape,
  type Shape,
  withValues,
} from "../../geometry/shape.js";
import { unreadType, viewOf } from "../../geometry/wkb.js";
import { TopostoreError } from "../../problems/problem.js";
import { jsonValue } from "../../values/json/values.js";
import type { Value, ValueType } from "../../values/values.js";
import {
  booleanValue,
  bytesValue,
  doubleValue,
  floatValue,
  NULL,
  numberValue,
  textValue,
  timeValue,
} from "../../values/values.js";
import { type Column, NOTES, RecordLayer } from "../records.js";
import type { ReadOptions, Sink } from "../source.js";
import {
  COLUMN,
  COLUMN_TYPES,
  type ColumnType,
  CRS,
  DEFAULT_NODE_SIZE,
  FEATURE,
  GEOMETRY,
  HEADER,
  indexBytes,
  MAGIC,
} from "./schema.js";
import { Table } from "./table.js";

const WINDOW_BYTES = 2 ** 20;
const MAX_COLUMNS = 2000;
const MAX_NAME_BYTES = 255;
const MAX_DEPTH = 100;
const POLYGON = GEOMETRY_TYPES.indexOf("Polygon") + 1;

/** A value takes `bytes`, or with 0 as many as the four before it say. */
type Decoding = [
  type: ValueType,
  bytes: number,
  decode: (bytes: Buffer, at: number, end: number, toText: ToText) => Value | undefined,
];
type ToText = (bytes: Buffer) => string;

const whole = (value: number | bigint): Value => numberValue(String(value));
const fromText = (type: ValueType, decode: (text: string) => Value): Decoding => [
  type,
  0,
  (bytes, at, end, toText) => decode(toText(bytes.subarray(at, end))),
];

/** Where the type is "null", the values tell it. */
const DECODINGS: Record<ColumnType, Decoding> = {
  Byte: ["integer", 1, (bytes, at) => whole(bytes.readInt8(at))],
  UByte: ["integer", 1, (bytes, at) => whole(bytes[at])],
  Bool: ["boolean", 1, (bytes, at) => booleanValue(bytes[at] !== 0)],
  Short: ["integer", 2, (bytes, at) => whole(bytes.readInt16LE(at))],
  UShort: ["integer", 2, (bytes, at) => whole(bytes.readUInt16LE(at))],
  Int: ["integer", 4, (bytes, at) => whole(bytes.readInt32LE(at))],
  UInt: ["integer", 4, (bytes, at) => whole(bytes.readUInt32LE(at))],
  Long: ["integer", 8, (bytes, at) => whole(bytes.readBigInt64LE(at))],
  ULong: ["integer", 8, (bytes, at) => whole(bytes.readBigUInt64LE(at))],
  Float: ["number", 4, (bytes, at) => floatValue(bytes.readFloatLE(at))],
  Double: ["number", 8, (bytes, at) => doubleValue(bytes.readDoubleLE(at))],
  String: fromText("text", textValue),
  Json: fromText("null", jsonValue),
  DateTime: fromText("date", timeValue),
  Binary: ["text", 0, (bytes, at, end) => bytesValue(bytes.subarray(at, end))],
};

export function readFlatGeobuf(file: InputFile, sink: Sink, options: ReadOptions): void {
  const blocks = new Blocks(file, sink);
  let place = "its header";
  const encoding = chooseEncoding({ path: file.path, chosen: options.encoding, declared: UTF8 });
  const decoder = new CellDecoder(file.path, encoding, (one) => sink.warn(one));
  const toText: ToText = (bytes) => decoder.decode(bytes, place);
  try {
    const header = blocks.next(place);
    const columns = readColumns(header, file, toText);
    const records = new RecordLayer(sink, options, {
      file: file.path,
      name: header.text(HEADER.name, MAX_NAME_BYTES) || stemOf(file.path),
      crs: readCrs(header.table(HEADER.crs)),
      columns,
    });
    // A writer that streams does not know the count, and gives 0.
    const count = header.integer(HEADER.count, 8);
    const type = header.integer(HEADER.geometryType, 1);
    blocks.at += indexBytes(count, header.integer(HEADER.nodeSize, 2, DEFAULT_NODE_SIZE));
    for (let n = 1; count > 0 ? n <= count : blocks.at < file.size; n++) {
      place = `feature ${n}`;
      const feature = blocks.next(place);
      if (feature.vector(FEATURE.columns, 4)[1] > 0) {
        throw new TopostoreError("unknown-format", `${file.path}: ${place} has columns of its own`, {
          hint: "Write the file with one set of columns, in its header.",
        });
      }
      const geometry = feature.table(FEATURE.geometry);
      const shape = geometry
        ? records.explained(place, () => new GeometryReader(geometry).shape(geometry, type, 0))
        : null;
      records.add(readValues(feature.bytes(FEATURE.properties), columns, toText), shape);
    }
  } catch (cause) {
    if (!(cause instanceof RangeError)) throw cause;
    throw new TopostoreError("file-malformed", `${file.path}: ${place} is damaged`, {
      hint: "Export the file again.",
      cause,
    });
  }
}

/** The header and the features, each after its length. */
class Blocks {
  at = MAGIC.length;
  private window: Buffer = Buffer.alloc(0);
  private start = 0;

  constructor(
    private readonly file: InputFile,
    private readonly sink: Sink,
  ) {}

  next(what: string): Table {
    return Table.root(viewOf(this.take(this.take(4, what).readUInt32LE(0), what)));
  }

  private take(length: number, what: string): Buffer {
    if (this.at + length > this.file.size) throw truncated(this.file.path, `${what} is incomplete`);
    if (this.at + length > this.start + this.window.length) {
      this.sink.advance(this.at - this.start);
      this.start = this.at;
      this.window = readBytes(this.file, this.at, Math.max(length, WINDOW_BYTES));
    }
    this.at += length;
    return this.window.subarray(this.at - length - this.start, this.at - this.start);
  }
}

function readColumns(header: Table, file: InputFile, toText: ToText): (Column & { decoding: Decoding })[] {
  if (header.vector(HEADER.columns, 4)[1] > MAX_COLUMNS)
    throw new TopostoreError("limit-exceeded", `${file.path} has more than 2,000 columns`, { hint: "Leave some out." });
  return Array.from(header.tables(HEADER.columns), (column) => {
    const note = column.text(COLUMN.description, MAX_NAME_BYTES);
    const type = COLUMN_TYPES[column.integer(COLUMN.type, 1)];
    if (!type) throw new RangeError("a column has an unknown type");
    const plain = DECODINGS[type];
    const decoding: typeof plain =
      note !== NOTES.decimal
        ? plain
        : type === "String"
          ? fromText("decimal", jsonValue)
          : ["decimal", plain[1], plain[2]];
    return {
      note,
      name: toText(column.bytes(COLUMN.name).subarray(0, MAX_NAME_BYTES)),
      type: decoding[0],
      isKey: note === NOTES.key,
      decoding,
    };
  });
}

function readCrs(crs: Table | undefined): CrsLabel {
  if (!crs) return { kind: "none" };
  const code = crs.integer(CRS.code, 4);
  const authority = crs.text(CRS.authority, 20).toUpperCase() || "EPSG";
  if (code > 0 && code < 1e9 && (/^(EPSG|ESRI)$/.test(authority) || !crs.text(CRS.wkt)))
    return { kind: "code", authority, code };
  if (crs.text(CRS.codeText) === "CRS84") return { kind: "code", authority: "EPSG", code: 4326 };
  return crs.text(CRS.wkt) ? { kind: "wkt", text: crs.text(CRS.wkt) } : { kind: "none" };
}

function readValues(bytes: Buffer, columns: { decoding: Decoding }[], toText: ToText): (Value | undefined)[] {
  const values: (Value | undefined)[] = columns.map(() => NULL);
  for (let at = 0; at + 1 < bytes.length; ) {
    const i = bytes.readUInt16LE(at);
    if (i >= columns.length) throw new RangeError("a value has no column");
    const [, size, decode] = columns[i].decoding;
    const start = at + (size ? 2 : 6);
    at = start + (size || bytes.readUInt32LE(start - 4));
    if (at > bytes.length) throw new RangeError("a value is too long");
    values[i] = decode(bytes, start, at, toText);
  }
  return values;
}

class GeometryReader {
  /** Parts can share their bytes, so a small feature could describe a vast one. None may use more than it has. */
  private room: number;
  private vertices = 0;

  constructor(root: Table) {
    this.room = root.view.byteLength;
  }

  shape(geometry: Table, given: number, depth: number): Shape {
    this.use(depth > MAX_DEPTH ? Infinity : 4);
    const code = given || geometry.integer(GEOMETRY.type, 1);
    const faceted = FACETED[code as keyof typeof FACETED];
    const parts = (member: number): Shape[] =>
      Array.from(geometry.tables(GEOMETRY.parts), (part) => this.shape(part, member, depth + 1));
    if (faceted === "PolyhedralSurface") return polyhedralSurface(parts(POLYGON));
    if (faceted === "TIN") return polyhedralSurface(this.paths(geometry, false).map((ring) => polygonShape([ring])));
    const type = faceted ? "Polygon" : GEOMETRY_TYPES[code - 1];
    if (!type) throw unreadType(code);
    if (isComposed(type) && type !== "MultiPoint" && type !== "MultiLineString") {
      const whole = compose(type, parts(type === "MultiPolygon" ? POLYGON : 0));
      return depth > 0 && type === "GeometryCollection" ? asSolid(whole) : whole;
    }
    const paths = this.paths(geometry, type.endsWith("Point"));
    if (paths.length > 1 && /^(Point|LineString|CircularString)$/.test(type)) throw new RangeError("too many parts");
    if (type === "CircularString") return circularString(paths[0] ?? []);
    const shape = emptyShape(type as Shape["type"]);
    if (type.endsWith("Point")) shape.points = paths.filter((xy) => !(Number.isNaN(xy[0]) && Number.isNaN(xy[1])));
    else if (type !== "Polygon") shape.lines = paths;
    else if (paths.length > 0) shape.polygons = [paths];
    return shape;
  }

  private paths(geometry: Table, arePoints: boolean): Path[] {
    const { view } = geometry;
    const [xy, numbers] = geometry.vector(GEOMETRY.xy, 8);
    const [ends, parts] = geometry.vector(GEOMETRY.ends, 4);
    const vectors = ORDINATES.map((ordinate) => geometry.vector(GEOMETRY[ordinate], 8));
    if (vectors.some(([, count]) => count > 0 && 2 * count !== numbers))
      throw new RangeError("not one value for each vertex");
    this.use(8 * vectors.reduce((sum, [, count]) => sum + count, numbers) + 4 * parts);
    this.vertices += numbers / 2;
    checkVertexCount(this.vertices);
    const paths: Path[] = [];
    for (let from = 0, part = 0; from < numbers; part++) {
      const to = arePoints ? from + 2 : part < parts ? 2 * view.getUint32(ends + 4 * part, true) : numbers;
      if (to < from || to > numbers || to % 2) throw new RangeError("parts out of order");
      const path = blankPath(to - from);
      for (const [n, [start, count]] of vectors.entries()) {
        const value = (_: unknown, i: number): number => view.getFloat64(start + 4 * from + 8 * i, true);
        if (count > 0) withValues(path, ORDINATES[n], Array.from({ length: path.length / 2 }, value));
      }
      for (let i = 0; from < to; from++) path[i++] = view.getFloat64(xy + 8 * from, true);
      paths.push(path);
    }
    return paths;
  }

  private use(bytes: number): void {
    this.room -= bytes;
    if (this.room < 0) throw new RangeError("parts overlap");
  }
}
