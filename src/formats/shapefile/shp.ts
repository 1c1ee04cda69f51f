/** Reads the geometry of a shapefile, record by record. */
import {
  checkVertexCount,
  emptyShape,
  type Path,
  partCount,
  pointsOf,
  type Shape,
  withHeights,
} from "../../geometry/shape.js";
import { viewOf } from "../../geometry/wkb.js";
import { TopostoreError } from "../../problems/problem.js";
import { type InputFile, readBytes, truncated } from "../input-file.js";
import { multiPatch } from "./patches.js";
import { nestRings } from "./rings.js";

export const SHP_MAGIC = 9994;
export const HEADER = 100;
export const [POINT, POLYLINE, POLYGON, MULTIPOINT] = [1, 3, 5, 8];
const [NULL, MULTIPATCH] = [0, 31];

/** A type with Z is so much higher than its plain one, and a type with M twice that. */
export const WITH_Z = 10;
/** An M below this is none. */
const NO_MEASURE = -1e38;

export class ShpReader {
  /** Whether a record so far had M values. */
  hasMeasures = false;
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
    const kind = code > 0 && code < 30 && code % 10 ? code % 10 : -1;
    const shape = emptyShape(kind === POINT ? "Point" : "MultiPoint");
    if (kind === POINT) shape.points = [this.vertices(record, 4, 1, 0)(0, 1)];
    else if (kind === MULTIPOINT) {
      const count = record.getUint32(36, true);
      shape.points = pointsOf(this.vertices(record, 40, count, 16)(0, count));
    } else if (kind === POLYLINE) {
      shape.lines = this.parts(record).filter(({ length }) => length > 0);
      shape.type = partCount(shape) > 1 ? "MultiLineString" : "LineString";
    } else if (kind === POLYGON) {
      shape.polygons = nestRings(this.parts(record).filter(({ length }) => length > 0));
      shape.type = partCount(shape) > 1 ? "MultiPolygon" : "Polygon";
    } else if (code === MULTIPATCH) {
      const parts = this.parts(record, 8);
      return multiPatch(
        parts,
        parts.map((_, i) => record.getInt32(44 + 4 * (parts.length + i), true)),
      );
    } else throw this.malformed(`record ${n + 1} has the unknown shape type ${code}`);
    return shape;
  }

  /** Each part has so many bytes before the vertices: its start, and in a MultiPatch its type. */
  private parts(record: DataView, partBytes = 4): Path[] {
    const parts = record.getUint32(36, true);
    const points = record.getUint32(40, true);
    const read = this.vertices(record, 44 + partBytes * parts, points, 16);
    const paths: Path[] = [];
    for (let part = 0; part < parts; part++) {
      const from = record.getUint32(44 + 4 * part, true);
      const to = part + 1 < parts ? record.getUint32(48 + 4 * part, true) : points;
      if (to < from) throw new RangeError("parts out of order");
      paths.push(read(from, to));
    }
    return paths;
  }

  /** Gives the function that reads a stretch of vertices. All x and y come first, then the heights and then M, each after its range. */
  private vertices(
    record: DataView,
    base: number,
    count: number,
    rangeBytes: number,
  ): (from: number, to: number) => Path {
    if (16 * count <= record.byteLength) checkVertexCount(count);
    const code = record.getInt32(0, true);
    const extras = code === MULTIPATCH ? 1 : Math.floor(code / WITH_Z);
    const doubles = (at: number, length: number): number[] => {
      const values: number[] = [];
      for (let i = 0; i < length; i++) values.push(record.getFloat64(at + 8 * i, true));
      return values;
    };
    const z = base + 16 * count + rangeBytes;
    const m = extras === 1 ? z + 8 * count + rangeBytes : z;
    // Many programs fill the M of a type with Z with zeros.
    if (extras > 0 && m + 8 * count <= record.byteLength)
      this.hasMeasures ||= doubles(m, count).some((value) => value > NO_MEASURE && (value !== 0 || extras === 2));
    return (from, to) =>
      withHeights(
        doubles(base + 16 * from, 2 * (to - from)),
        extras === 1 ? doubles(z + 8 * from, to - from) : undefined,
      );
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
