/** Reads the geometry of a shapefile, record by record. */
import { checkVertexCount, emptyShape, type Path, partCount, type Shape } from "../../geometry/shape.js";
import { viewOf } from "../../geometry/wkb.js";
import { TopostoreError } from "../../problems/problem.js";
import { type InputFile, readBytes, truncated } from "../input-file.js";
import { nestRings } from "./rings.js";

export const SHP_MAGIC = 9994;
export const HEADER = 100;
export const [NULL, POINT, POLYLINE, POLYGON, MULTIPOINT, MULTIPATCH] = [0, 1, 3, 5, 8, 31];

export class ShpReader {
  readonly hasHeights: boolean;
  /** Where each record starts. */
  readonly offsets: number[];

  constructor(
    private readonly file: InputFile,
    index: InputFile | undefined,
  ) {
    const header = readBytes(file, 0, HEADER);
    if (header.length >= 4 && header.readInt32BE(0) !== SHP_MAGIC)
      throw this.malformed("it does not start as a shapefile does");
    if (header.length < HEADER) throw truncated(file.path, "its header is incomplete");
    const length = 2 * header.readUInt32BE(24);
    if (length > file.size)
      throw truncated(file.path, `it has ${file.size} of the ${length} bytes that its header states`);
    this.hasHeights = header.readInt32LE(32) > 10;
    this.offsets = (index && indexedOffsets(index, file.size)) ?? this.walkOffsets(length);
  }

  /** Returns record n, from 0, and how many bytes it takes. */
  read(n: number): [shape: Shape | null, bytes: number] {
    const length = this.contentLength(this.offsets[n], n);
    try {
      return [this.parse(viewOf(readBytes(this.file, this.offsets[n] + 8, length)), n), length + 8];
    } catch (error) {
      throw error instanceof RangeError ? this.malformed(`record ${n + 1} counts more than it holds`) : error;
    }
  }

  private walkOffsets(length: number): number[] {
    const offsets: number[] = [];
    for (let at = HEADER; at < length; at += 8 + this.contentLength(at, offsets.length - 1)) offsets.push(at);
    return offsets;
  }

  private contentLength(offset: number, n: number): number {
    const header = readBytes(this.file, offset, 8);
    const length = header.length === 8 ? 2 * header.readUInt32BE(4) : Infinity;
    if (offset + 8 + length > this.file.size) throw truncated(this.file.path, `record ${n + 1} is incomplete`);
    return length;
  }

  private parse(record: DataView, n: number): Shape | null {
    const code = record.getInt32(0, true);
    if (code === NULL) return null;
    // The types with Z and with M are 10 and 20 higher, and start alike.
    const kind = code > 0 && code < 30 && code % 10 ? code % 10 : -1;
    if (kind === POINT) return { ...emptyShape("Point"), points: [readPath(record, 4, 0, 1)] };
    const shape = emptyShape("MultiPoint");
    if (kind === MULTIPOINT) {
      for (let i = 0; i < record.getInt32(36, true); i++) shape.points.push(readPath(record, 40, i, i + 1));
    } else if (kind === POLYLINE) {
      shape.lines = readParts(record);
      shape.type = partCount(shape) > 1 ? "MultiLineString" : "LineString";
    } else if (kind === POLYGON) {
      shape.polygons = nestRings(readParts(record));
      shape.type = partCount(shape) > 1 ? "MultiPolygon" : "Polygon";
    } else if (code === MULTIPATCH) {
      throw new TopostoreError("unknown-format", `${this.file.path} holds 3D multipatches`, {
        hint: "Export their footprints as polygons.",
      });
    } else throw this.malformed(`record ${n + 1} has the unknown shape type ${code}`);
    return shape;
  }

  private malformed(detail: string): TopostoreError {
    return new TopostoreError("file-malformed", `${this.file.path}: ${detail}`, {
      hint: "Export the shapefile again.",
    });
  }
}

/** A file that was edited in place has dead records, which only the index leaves out. A damaged index is not used. */
function indexedOffsets(index: InputFile, shpSize: number): number[] | undefined {
  const bytes = readBytes(index);
  if (bytes.length < HEADER || bytes.readInt32BE(0) !== SHP_MAGIC || 2 * bytes.readUInt32BE(24) !== bytes.length)
    return undefined;
  const offsets: number[] = [];
  let total = HEADER;
  for (let at = HEADER; at + 8 <= bytes.length; at += 8) {
    offsets.push(2 * bytes.readUInt32BE(at));
    total += 2 * bytes.readUInt32BE(at + 4);
  }
  const fits = total <= shpSize && offsets.every((offset) => offset >= HEADER && offset < shpSize);
  return fits && new Set(offsets).size === offsets.length ? offsets : undefined;
}

function readParts(record: DataView): Path[] {
  const parts = record.getUint32(36, true);
  const points = record.getUint32(40, true);
  if (16 * points <= record.byteLength) checkVertexCount(points);
  const paths: Path[] = [];
  for (let part = 0; part < parts; part++) {
    const from = record.getUint32(44 + 4 * part, true);
    const to = part + 1 < parts ? record.getUint32(48 + 4 * part, true) : points;
    if (to < from) throw new RangeError("parts out of order");
    if (to > from) paths.push(readPath(record, 44 + 4 * parts, from, to));
  }
  return paths;
}

function readPath(record: DataView, base: number, from: number, to: number): Path {
  const path: Path = [];
  for (let at = base + 16 * from; at < base + 16 * to; at += 8) path.push(record.getFloat64(at, true));
  return path;
}
