/** PostGIS's extended well-known binary, for the seven Simple Features types in 2D. */
import { ByteWriter } from "./byte-writer.js";
import { addParts, blankPath, emptyShape, type Path, partCount, partsOf, SHAPE_TYPES, type Shape } from "./shape.js";

const HAS_SRID = 0x20000000;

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

function writeCoordinates(out: ByteWriter, path: Path): void {
  const at = out.reserve(8 * path.length);
  const view = out.view;
  for (let i = 0; i < path.length; i++) view.setFloat64(at + 8 * i, path[i], true);
}

/** Reads one geometry that starts at `offset`. Returns undefined for curves, surfaces, Z and M. */
export function readWkb(view: DataView, offset = 0): { shape: Shape; srid: number } | undefined {
  const reader = new WkbReader(view, offset);
  const shape = reader.shape();
  return shape && { shape, srid: reader.srid };
}

export const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

class WkbReader {
  srid = 0;
  private little = true;

  constructor(
    private readonly view: DataView,
    private at: number,
  ) {}

  shape(): Shape | undefined {
    this.little = this.view.getUint8(this.at++) === 1;
    const code = this.int();
    const type = SHAPE_TYPES[(code & ~HAS_SRID) - 1];
    if (!type) return undefined;
    if (code & HAS_SRID) this.srid = this.int();
    const shape = emptyShape(type);
    const count = type === "Point" ? 1 : this.int();
    if (count === 0) return shape;
    if (type === "Point") {
      const point = this.path(1);
      if (!(Number.isNaN(point[0]) && Number.isNaN(point[1]))) shape.points.push(point);
    } else if (type === "LineString") shape.lines.push(this.path(count));
    else if (type === "Polygon") shape.polygons.push(this.rings(count));
    else return this.members(shape, count);
    return shape;
  }

  private members(shape: Shape, count: number): Shape | undefined {
    for (let i = 0; i < count; i++) {
      const member = this.shape();
      if (!member) return undefined;
      addParts(shape, member);
    }
    return shape;
  }

  private rings(count: number): Path[] {
    const rings: Path[] = [];
    for (let i = 0; i < count; i++) rings.push(this.path(this.int()));
    return rings;
  }

  private path(count: number): Path {
    const { view, at, little } = this;
    if (!(count >= 0 && at + 16 * count <= view.byteLength)) throw new RangeError("the geometry is cut short");
    const path = blankPath(2 * count);
    for (let i = 0; i < path.length; i++) path[i] = view.getFloat64(at + 8 * i, little);
    this.at += 16 * count;
    return path;
  }

  private int(): number {
    this.at += 4;
    return this.view.getInt32(this.at - 4, this.little);
  }
}
