/** Well-known binary, as ISO and PostGIS have it, for the seven Simple Features types. */
import { ByteWriter } from "./byte-writer.js";
import {
  addParts,
  blankPath,
  checkVertexCount,
  emptyShape,
  type Path,
  partCount,
  partsOf,
  SHAPE_TYPES,
  type Shape,
  ShapeError,
} from "./shape.js";

const [HAS_Z, HAS_M, HAS_SRID] = [0x80000000, 0x40000000, 0x20000000];
const MAX_DEPTH = 100;

export function writeWkb(out: ByteWriter, shape: Shape, srid = 0): void {
  out.byte(1);
  out.int32((SHAPE_TYPES.indexOf(shape.type) + 1) | (srid ? HAS_SRID : 0), true);
  if (srid) out.int32(srid, true);
  if (shape.type === "Point") writeCoordinates(out, shape.points[0] ?? [Number.NaN, Number.NaN]);
  else if (shape.type === "LineString") writePath(out, shape.lines[0] ?? [], 2);
  else if (shape.type === "Polygon") {
    const rings = shape.polygons[0] ?? [];
    out.int32(rings.length, true);
    for (const ring of rings) writePath(out, ring, 4);
  } else {
    out.int32(partCount(shape), true);
    for (const part of partsOf(shape)) writeWkb(out, part);
  }
}

export function toWkb(shape: Shape, srid = 0): Buffer {
  const out = new ByteWriter();
  writeWkb(out, shape, srid);
  return out.written();
}

/** PostGIS refuses a path with fewer than `least` vertices, so a degenerate one repeats its last. */
function writePath(out: ByteWriter, path: Path, least: number): void {
  const count = path.length / 2;
  out.int32(count && Math.max(count, least), true);
  writeCoordinates(out, path);
  for (let i = count; count > 0 && i < least; i++) writeCoordinates(out, path.slice(-2));
}

export function writeCoordinates(out: ByteWriter, path: Path): void {
  const at = out.reserve(8 * path.length);
  const view = out.view;
  for (let i = 0; i < path.length; i++) view.setFloat64(at + 8 * i, path[i], true);
}

export interface ParsedWkb {
  shape: Shape;
  srid: number;
  /** Whether it has Z or M values, which are left out. */
  hasHeights: boolean;
}

/** Reads one geometry that starts at `offset`, and that nobody vouches for. Throws a ShapeError. */
export function parseWkb(view: DataView, offset = 0): ParsedWkb {
  const reader = new WkbReader(view, offset);
  const shape = reader.shape(0);
  return { shape, srid: reader.srid, hasHeights: reader.hasHeights };
}

/** Reads a geometry from the database. Returns undefined for curves, surfaces, Z and M. */
export function readWkb(view: DataView, offset = 0): ParsedWkb | undefined {
  try {
    const reader = new WkbReader(view, offset, false);
    const shape = reader.shape(0);
    return reader.hasHeights ? undefined : { shape, srid: reader.srid, hasHeights: false };
  } catch (error) {
    if (error instanceof ShapeError) return undefined;
    throw error;
  }
}

/** The same from hexadecimal. Undefined also for no text. */
export const readHexWkb = (hex: string | null): ParsedWkb | undefined =>
  hex ? readWkb(viewOf(Buffer.from(hex, "hex"))) : undefined;

/** FlatGeobuf numbers its types alike. */
export function unreadType(code: number): ShapeError {
  if (code < 8 || code > 17) return new ShapeError(`the geometry has the unknown type ${code}`);
  return new ShapeError(`the geometry ${code <= 14 ? "has curves" : "is a 3D surface"}`, "type");
}

export const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

class WkbReader {
  srid = 0;
  hasHeights = false;
  private little = true;
  /** The bytes of a position. */
  private stride = 16;
  private vertices = 0;

  constructor(
    private readonly view: DataView,
    private at: number,
    private readonly isLimited = true,
  ) {}

  shape(depth: number): Shape {
    if (depth > MAX_DEPTH) throw new ShapeError(`the geometry is nested more than ${MAX_DEPTH} deep`, "limit");
    this.little = this.view.getUint8(this.take(1)) === 1;
    const code = this.int();
    const number = code & ~(HAS_Z | HAS_M | HAS_SRID);
    const type = SHAPE_TYPES[(number % 1000) - 1];
    if (!type || number >= 4000) throw unreadType(number < 4000 ? number % 1000 : number);
    // ISO adds 1000 for Z and 2000 for M.
    const extras = Math.floor(number / 1000) | (code & HAS_Z ? 1 : 0) | (code & HAS_M ? 2 : 0);
    this.stride = 16 + 8 * Math.ceil(extras / 2);
    this.hasHeights ||= extras > 0;
    if (code & HAS_SRID) this.srid = this.int();
    const shape = emptyShape(type);
    const count = type === "Point" ? 1 : this.int();
    if (count === 0) return shape;
    if (type === "Point") {
      const point = this.path(1);
      if (!(Number.isNaN(point[0]) && Number.isNaN(point[1]))) shape.points.push(point);
    } else if (type === "LineString") shape.lines.push(this.path(count));
    else if (type === "Polygon") shape.polygons.push(this.rings(count));
    else {
      for (let i = 0; i < count; i++) {
        const member = this.shape(depth + 1);
        if (type !== "GeometryCollection" && !type.endsWith(member.type))
          throw new ShapeError(`a ${type} holds a ${member.type}`);
        addParts(shape, member);
      }
    }
    return shape;
  }

  private rings(count: number): Path[] {
    const rings: Path[] = [];
    for (let i = 0; i < count; i++) rings.push(this.path(this.int()));
    return rings;
  }

  private path(count: number): Path {
    const { view, little, stride } = this;
    let at = this.take(stride * count);
    this.vertices += count || 1;
    if (this.isLimited) checkVertexCount(this.vertices);
    const path = blankPath(2 * count);
    for (let i = 0; i < path.length; i += 2, at += stride) {
      path[i] = view.getFloat64(at, little);
      path[i + 1] = view.getFloat64(at + 8, little);
    }
    return path;
  }

  private int(): number {
    return this.view.getUint32(this.take(4), this.little);
  }

  private take(bytes: number): number {
    this.at += bytes;
    if (this.at > this.view.byteLength) throw new ShapeError("the geometry is cut short");
    return this.at - bytes;
  }
}
