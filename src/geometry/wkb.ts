/** Well-known binary, as ISO and PostGIS have it, for the Simple Features types, those with circular arcs, and polyhedral surfaces. */

import { ByteWriter } from "./byte-writer.js";
import {
  circularString,
  compose,
  GEOMETRY_TYPES,
  type GeometryType,
  isComposed,
  type Tree,
  toTree,
} from "./curves/compound.js";
import { asSolid, FACETED, polyhedralSurface } from "./polyhedra.js";
import {
  blankPath,
  checkVertexCount,
  emptyShape,
  type Ordinate,
  ordinatesOf,
  type Path,
  partCount,
  partsOf,
  pathThrough,
  type Shape,
  ShapeError,
  withValues,
  withValuesOf,
} from "./shape.js";

const [HAS_Z, HAS_M, HAS_SRID] = [0x80000000, 0x40000000, 0x20000000];
const ISO_OFFSETS = { z: 1000, m: 2000 };
/** By the thousands of an ISO type. */
const DIMENSIONS = [[], ["z"], ["m"], ["z", "m"]] as const;
const MAX_DEPTH = 100;

/** If it has any heights or measures, a vertex without one gets NaN. Requires: it has no curves but arcs by three points. */
export function writeWkb(out: ByteWriter, shape: Shape, srid = 0, isCurvedType = false): void {
  writeTree(out, toTree(shape, isCurvedType), srid, ordinatesOf(shape));
}

export type FlatType = "Point" | "LineString" | "Polygon";

/** The same, several times quicker, for the paths of a primitive. Requires: none is degenerate, or has more than x and y. */
export function writeFlat(out: ByteWriter, type: FlatType, paths: readonly Path[], srid: number): void {
  out.byte(1);
  out.int32((type === "Point" ? 1 : type === "LineString" ? 2 : 3) | (srid ? HAS_SRID : 0), true);
  if (srid) out.int32(srid, true);
  if (type === "Polygon") out.int32(paths.length, true);
  for (const path of paths) {
    if (type !== "Point") out.int32(path.length / 2, true);
    writeCoordinates(out, path);
  }
}

function writeTree(out: ByteWriter, tree: Tree, srid: number, ordinates: Ordinate[]): void {
  if ("shape" in tree) writeStraight(out, tree.shape, srid, ordinates);
  else if ("segment" in tree) {
    writeType(out, "CircularString", srid, ordinates);
    writePath(out, pathThrough(tree.segment.coordinates), 3, ordinates);
  } else {
    writeType(out, tree.type, srid, ordinates);
    out.int32(tree.members.length, true);
    for (const member of tree.members) writeTree(out, member, 0, ordinates);
  }
}

function writeType(
  out: ByteWriter,
  type: GeometryType | "PolyhedralSurface",
  srid: number,
  ordinates: Ordinate[],
): void {
  const number = type === "PolyhedralSurface" ? 15 : GEOMETRY_TYPES.indexOf(type) + 1;
  out.byte(1);
  out.int32(ordinates.reduce((sum, ordinate) => sum + ISO_OFFSETS[ordinate], number) | (srid ? HAS_SRID : 0), true);
  if (srid) out.int32(srid, true);
}

function writeStraight(out: ByteWriter, shape: Shape, srid: number, ordinates: Ordinate[]): void {
  writeType(out, shape.type, srid, ordinates);
  if (shape.type === "Point") writeVertices(out, shape.points[0] ?? [Number.NaN, Number.NaN], ordinates);
  else if (shape.type === "LineString") writePath(out, shape.lines[0] ?? [], 2, ordinates);
  else if (shape.type === "Polygon") {
    const rings = shape.polygons[0] ?? [];
    out.int32(rings.length, true);
    for (const ring of rings) writePath(out, ring, 4, ordinates);
  } else {
    out.int32(partCount(shape), true);
    for (const part of partsOf(shape)) writeStraight(out, part, 0, ordinates);
  }
}

export function toWkb(shape: Shape, srid = 0): Buffer {
  const out = new ByteWriter();
  writeWkb(out, shape, srid);
  return out.written();
}

/** PostGIS refuses a path with fewer than `least` vertices, so a degenerate one repeats its last. */
function writePath(out: ByteWriter, path: Path, least: number, ordinates: Ordinate[]): void {
  const count = path.length / 2;
  out.int32(count && Math.max(count, least), true);
  writeVertices(out, path, ordinates);
  for (let i = count; count > 0 && i < least; i++)
    writeVertices(
      out,
      withValuesOf(path.slice(-2), path, (values) => values.slice(-1)),
      ordinates,
    );
}

function writeVertices(out: ByteWriter, path: Path, ordinates: Ordinate[]): void {
  if (ordinates.length === 0) {
    writeCoordinates(out, path);
    return;
  }
  const columns = ordinates.map((ordinate) => path[ordinate]);
  let at = out.reserve((8 + 4 * columns.length) * path.length);
  for (let i = 0; i < path.length; i += 2) {
    out.view.setFloat64(at, path[i], true);
    out.view.setFloat64(at + 8, path[i + 1], true);
    at += 16;
    for (const values of columns) {
      out.view.setFloat64(at, values?.[i / 2] ?? Number.NaN, true);
      at += 8;
    }
  }
}

export function writeCoordinates(out: ByteWriter, path: Path): void {
  const at = out.reserve(8 * path.length);
  const view = out.view;
  for (let i = 0; i < path.length; i++) view.setFloat64(at + 8 * i, path[i], true);
}

export interface ParsedWkb {
  shape: Shape;
  srid: number;
}

/** Reads one geometry that starts at `offset`, and that nobody vouches for. Throws a ShapeError. */
export function parseWkb(view: DataView, offset = 0): ParsedWkb {
  return new WkbReader(view, offset).read();
}

/** Reads a geometry from the database. Returns undefined for one that cannot be read. */
export function readWkb(view: DataView, offset = 0): ParsedWkb | undefined {
  try {
    return new WkbReader(view, offset, false).read();
  } catch (error) {
    if (error instanceof ShapeError) return undefined;
    throw error;
  }
}

/** The same from hexadecimal. Undefined also for no text. */
export const readHexWkb = (hex: string | null): ParsedWkb | undefined =>
  hex ? readWkb(viewOf(Buffer.from(hex, "hex"))) : undefined;

/** FlatGeobuf numbers its types alike. */
export const unreadType = (code: number): ShapeError => new ShapeError(`the geometry has the unknown type ${code}`);

export const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

class WkbReader {
  private srid = 0;
  private ordinates: readonly Ordinate[] = [];
  private little = true;
  private vertices = 0;

  constructor(
    private readonly view: DataView,
    private at: number,
    private readonly isLimited = true,
  ) {}

  read(): ParsedWkb {
    return { shape: this.shape(0), srid: this.srid };
  }

  private shape(depth: number): Shape {
    if (depth > MAX_DEPTH) throw new ShapeError(`the geometry is nested more than ${MAX_DEPTH} deep`, "limit");
    this.little = this.view.getUint8(this.take(1)) === 1;
    const code = this.int();
    const number = code & ~(HAS_Z | HAS_M | HAS_SRID);
    const faceted = FACETED[(number % 1000) as keyof typeof FACETED];
    const type = faceted ? (faceted === "Triangle" ? "Polygon" : "MultiPolygon") : GEOMETRY_TYPES[(number % 1000) - 1];
    if (!type || number >= 4000) throw unreadType(number < 4000 ? number % 1000 : number);
    this.ordinates = DIMENSIONS[Math.floor(number / 1000) | (code & HAS_Z ? 1 : 0) | (code & HAS_M ? 2 : 0)];
    if (code & HAS_SRID) this.srid = this.int();
    const count = type === "Point" ? 1 : this.int();
    if (type === "CircularString") return circularString(this.path(count));
    if (isComposed(type)) {
      const members: Shape[] = [];
      for (let i = 0; i < count; i++) members.push(this.shape(depth + 1));
      if (faceted) return polyhedralSurface(members);
      return depth > 0 && type === "GeometryCollection" ? asSolid(compose(type, members)) : compose(type, members);
    }
    const shape = emptyShape(type as Shape["type"]);
    if (count === 0) return shape;
    if (type === "Point") {
      const point = this.path(1);
      if (!(Number.isNaN(point[0]) && Number.isNaN(point[1]))) shape.points.push(point);
    } else if (type === "LineString") shape.lines.push(this.path(count));
    else shape.polygons.push(this.rings(count));
    return shape;
  }

  private rings(count: number): Path[] {
    const rings: Path[] = [];
    for (let i = 0; i < count; i++) rings.push(this.path(this.int()));
    return rings;
  }

  private path(count: number): Path {
    const { view, little, ordinates } = this;
    const stride = 16 + 8 * ordinates.length;
    const start = this.take(stride * count);
    this.vertices += count || 1;
    if (this.isLimited) checkVertexCount(this.vertices);
    const path = blankPath(2 * count);
    for (let i = 0, at = start; i < path.length; i += 2, at += stride) {
      path[i] = view.getFloat64(at, little);
      path[i + 1] = view.getFloat64(at + 8, little);
    }
    for (let n = 0; n < ordinates.length; n++) {
      const values = Array.from({ length: count }, (_, i) => view.getFloat64(start + stride * i + 16 + 8 * n, little));
      withValues(path, ordinates[n], values);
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
