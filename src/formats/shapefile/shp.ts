/** Reads the geometry of a shapefile, record by record. */

import { type InputFile, readBytes, truncated } from "../../files/input-file.js";
import { nestRings } from "../../geometry/nesting.js";
import {
  checkVertexCount,
  emptyShape,
  type Path,
  partCount,
  pointsOf,
  type Shape,
  withValuesOf,
} from "../../geometry/shape.js";
import { viewOf } from "../../geometry/wkb.js";
import { TopostoreError } from "../../problems/problem.js";
import { multiPatch } from "./patches.js";

export const SHP_MAGIC = 9994;
export const HEADER = 100;
export const [POINT, POLYLINE, POLYGON, MULTIPOINT] = [1, 3, 5, 8];
const [NULL, MULTIPATCH] = [0, 31];

/** A type with Z is so much higher than its plain one, and a type with M twice that. */
export const WITH_Z = 10;
/** An M below this is none. */
export const NO_MEASURE = -1e38;

export class ShpReader {
  /** Where each record starts. */
  readonly offsets: number[];
  /** Whether any record has an M other than 0. It is found out when that first matters. */
  private isMeasured: boolean | undefined;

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
    const record = this.record(n);
    try {
      return [this.parse(record, n), record.byteLength + 8];
    } catch (error) {
      throw error instanceof RangeError ? this.malformed(`record ${n + 1} counts more than it holds`) : error;
    }
  }

  private record(n: number): DataView {
    return viewOf(readBytes(this.file, this.offsets[n] + 8, this.contentLength(this.offsets[n], n)));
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
    if (kind === POINT) shape.points = [this.vertices(record)(0, 1)];
    else if (kind === MULTIPOINT) shape.points = pointsOf(this.vertices(record)(0, layoutOf(record).count));
    else if (kind === POLYLINE) {
      shape.lines = this.parts(record).filter(({ length }) => length > 0);
      shape.type = partCount(shape) > 1 ? "MultiLineString" : "LineString";
    } else if (kind === POLYGON) {
      shape.polygons = nestRings(this.parts(record).filter(({ length }) => length > 0));
      shape.type = partCount(shape) > 1 ? "MultiPolygon" : "Polygon";
    } else if (code === MULTIPATCH) {
      const parts = this.parts(record);
      return multiPatch(
        parts,
        parts.map((_, i) => record.getInt32(44 + 4 * (parts.length + i), true)),
      );
    } else throw this.malformed(`record ${n + 1} has the unknown shape type ${code}`);
    return shape;
  }

  private parts(record: DataView): Path[] {
    const parts = record.getUint32(36, true);
    const points = record.getUint32(40, true);
    const read = this.vertices(record);
    const paths: Path[] = [];
    for (let part = 0; part < parts; part++) {
      const from = record.getUint32(44 + 4 * part, true);
      const to = part + 1 < parts ? record.getUint32(48 + 4 * part, true) : points;
      if (to < from) throw new RangeError("parts out of order");
      paths.push(read(from, to));
    }
    return paths;
  }

  /** Gives the function that reads a stretch of vertices. */
  private vertices(record: DataView): (from: number, to: number) => Path {
    const { count, xy, z, m } = layoutOf(record);
    if (16 * count <= record.byteLength) checkVertexCount(count);
    // Many programs fill the M of a type with Z with zeros.
    const hasM = m !== undefined && (z === undefined || this.hasRealMeasures());
    return (from, to) =>
      withValuesOf(doubles(record, xy + 16 * from, 2 * (to - from)), {
        z: z === undefined ? undefined : doubles(record, z + 8 * from, to - from),
        m: hasM ? doubles(record, m + 8 * from, to - from).map(toMeasure) : undefined,
      });
  }

  private hasRealMeasures(): boolean {
    this.isMeasured ??= this.offsets.some((_, n) => {
      const record = this.record(n);
      if (record.getInt32(0, true) === NULL) return false;
      const { count, m } = layoutOf(record);
      return m !== undefined && doubles(record, m, count).map(toMeasure).some(Boolean);
    });
    return this.isMeasured;
  }

  private malformed(detail: string): TopostoreError {
    return new TopostoreError("file-malformed", `${this.file.path}: ${detail}`, {
      hint: "Export the shapefile again.",
    });
  }
}

/** Where a record's numbers start. All x and y come first, then the heights and then the measures, each after its range. */
function layoutOf(record: DataView): { count: number; xy: number; z?: number; m?: number } {
  const code = record.getInt32(0, true);
  const [kind, extras] = code === MULTIPATCH ? [code, 1] : [code % WITH_Z, Math.floor(code / WITH_Z)];
  const int = (at: number): number => record.getUint32(at, true);
  // Each part has its start, and in a MultiPatch its type too.
  const [count, xy] =
    kind === POINT
      ? [1, 4]
      : kind === MULTIPOINT
        ? [int(36), 40]
        : [int(40), 44 + (kind === MULTIPATCH ? 8 : 4) * int(36)];
  const range = kind === POINT ? 0 : 16;
  const z = xy + 16 * count + range;
  const m = extras === 1 ? z + 8 * count + range : z;
  return {
    count,
    xy,
    z: extras === 1 ? z : undefined,
    m: extras > 0 && m + 8 * count <= record.byteLength ? m : undefined,
  };
}

function doubles(record: DataView, at: number, length: number): number[] {
  const values: number[] = [];
  for (let i = 0; i < length; i++) values.push(record.getFloat64(at + 8 * i, true));
  return values;
}

const toMeasure = (value: number): number => (value > NO_MEASURE ? value : Number.NaN);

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
