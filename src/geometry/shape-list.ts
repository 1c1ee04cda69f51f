import type { Section, Segment } from "./curves/segment.js";
import { FloatList, IntList } from "./lists.js";
import {
  emptyShape,
  hasSegments,
  type Path,
  type Polyhedron,
  type Shape,
  type ShapeType,
  withValuesOf,
} from "./shape.js";

/** What a path is to its shape. A polygon is a SHELL and the HOLEs that follow it. */
export const POINT = 0;
export const LINE = 1;
export const SHELL = 2;
export const HOLE = 3;
/** A stretch of a ring, which encloses nothing by itself. No shape that is read or stored has one. */
export const STRETCH = -1;

const EXTRAS_BY_PATH = ["heights", "measures", "segments"] as const;
const EXTRAS_BY_SHAPE = ["sections", "polyhedra"] as const;

/** A list as plain data, which can go to another thread or to disk. */
export interface PackedShapes
  extends Pick<ShapeList, "types" | (typeof EXTRAS_BY_PATH)[number] | (typeof EXTRAS_BY_SHAPE)[number]> {
  xy: Float64Array;
  firstVertex: Int32Array;
  firstPath: Int32Array;
  role: Int32Array;
}

/** Many shapes in a few flat arrays. No path is empty, and every ring ends where it starts. */
export class ShapeList {
  /** Vertex v is at `xy[2v]`, `xy[2v + 1]`. */
  readonly xy = new FloatList();
  /** Path p has the vertices from `firstVertex[p]` up to `firstVertex[p + 1]`. */
  readonly firstVertex = new IntList();
  /** Shape s has the paths from `firstPath[s]` up to `firstPath[s + 1]`. */
  readonly firstPath = new IntList();
  readonly role = new IntList();
  /** Null for a feature without geometry. */
  readonly types: (ShapeType | null)[] = [];
  /** By path, and by shape, for those that have any. */
  readonly heights = new Map<number, number[]>();
  readonly measures = new Map<number, number[]>();
  readonly segments = new Map<number, Segment[]>();
  readonly sections = new Map<number, readonly Section[]>();
  readonly polyhedra = new Map<number, readonly Polyhedron[]>();

  constructor(shapes: Iterable<Shape | null> = []) {
    this.firstVertex.push(0);
    this.firstPath.push(0);
    for (const shape of shapes) this.add(shape);
  }

  /** The list shares its arrays with what is packed. */
  static unpack({ xy, firstVertex, firstPath, role, ...others }: PackedShapes): ShapeList {
    const list = Object.assign(new ShapeList(), others);
    list.xy.adopt(xy);
    list.firstVertex.adopt(firstVertex);
    list.firstPath.adopt(firstPath);
    list.role.adopt(role);
    return list;
  }

  pack(): PackedShapes {
    const { xy, firstVertex, firstPath, role, ...others } = this;
    return {
      ...others,
      xy: xy.view(),
      firstVertex: firstVertex.view(),
      firstPath: firstPath.view(),
      role: role.view(),
    };
  }

  get vertexCount(): number {
    return this.xy.length / 2;
  }

  get length(): number {
    return this.types.length;
  }

  /** Whether any shape has heights or measures. */
  get hasOrdinates(): boolean {
    return this.heights.size + this.measures.size > 0;
  }

  hasOrdinatesIn(s: number): boolean {
    if (!this.hasOrdinates) return false;
    for (let p = this.firstPath.data[s]; p < this.firstPath.data[s + 1]; p++)
      if (this.heights.has(p) || this.measures.has(p)) return true;
    return false;
  }

  dropOrdinates(): void {
    this.heights.clear();
    this.measures.clear();
  }

  add(shape: Shape | null): void {
    if (shape?.sections) this.sections.set(this.length, shape.sections);
    if (shape?.polyhedra) this.polyhedra.set(this.length, shape.polyhedra);
    if (shape) {
      for (const point of shape.points) this.addPath(point, POINT);
      for (const line of shape.lines) this.addPath(line, LINE);
      for (const polygon of shape.polygons) {
        let role = SHELL;
        for (const ring of polygon) if (this.addPath(ring, role)) role = HOLE;
      }
    }
    this.endShape(shape?.type ?? null);
  }

  /** As `add(other.get(s))`, without the shape in between. */
  copy(other: ShapeList, s: number): void {
    const vertex = other.firstVertex.data;
    const hasExtras = other.hasOrdinates || other.segments.size + other.sections.size + other.polyhedra.size > 0;
    if (hasExtras) for (const extra of EXTRAS_BY_SHAPE) copyEntry<unknown>(other[extra], s, this[extra], this.length);
    for (let p = other.firstPath.data[s]; p < other.firstPath.data[s + 1]; p++) {
      if (hasExtras)
        for (const extra of EXTRAS_BY_PATH) copyEntry<unknown>(other[extra], p, this[extra], this.role.length);
      this.xy.pushRange(other.xy.data, 2 * vertex[p], 2 * vertex[p + 1]);
      this.endPath(other.role.data[p]);
    }
    this.endShape(other.types[s]);
  }

  /** Makes a path of what has been pushed to `xy` since the last. */
  endPath(role: number): void {
    this.firstVertex.push(this.xy.length / 2);
    this.role.push(role);
  }

  /** Makes a shape of the paths since the last. */
  endShape(type: ShapeType | null): void {
    this.types.push(type);
    this.firstPath.push(this.role.length);
  }

  get(s: number): Shape | null {
    const type = this.types[s];
    if (type === null) return null;
    const shape = emptyShape(type);
    if (this.sections.has(s)) shape.sections = this.sections.get(s);
    if (this.polyhedra.has(s)) shape.polyhedra = this.polyhedra.get(s);
    for (let p = this.firstPath.data[s]; p < this.firstPath.data[s + 1]; p++) {
      const path = withValuesOf(plainCopy(this.path(p)), { z: this.heights.get(p), m: this.measures.get(p) });
      if (this.segments.has(p)) path.segments = this.segments.get(p);
      const role = this.role.data[p];
      if (role === POINT) shape.points.push(path);
      else if (role === LINE) shape.lines.push(path);
      else if (role === SHELL) shape.polygons.push([path]);
      else shape.polygons[shape.polygons.length - 1].push(path);
    }
    return shape;
  }

  /** A view, not a copy. */
  path(p: number): Float64Array {
    return this.xy.data.subarray(2 * this.firstVertex.data[p], 2 * this.firstVertex.data[p + 1]);
  }

  /** All paths of one shape, end to end. A view, not a copy. */
  coordinates(s: number): Float64Array {
    const vertex = this.firstVertex.data;
    return this.xy.data.subarray(2 * vertex[this.firstPath.data[s]], 2 * vertex[this.firstPath.data[s + 1]]);
  }

  /** For each path, the shape that it belongs to. */
  owners(): Int32Array {
    const owner = new Int32Array(this.role.length);
    for (let s = 0; s < this.length; s++) owner.fill(s, this.firstPath.data[s], this.firstPath.data[s + 1]);
    return owner;
  }

  private addPath(path: Path, role: number): boolean {
    const n = path.length;
    if (n === 0) return false;
    this.xy.pushAll(path);
    const isOpen = role >= SHELL && !path.segments && (path[0] !== path[n - 2] || path[1] !== path[n - 1]);
    if (isOpen) this.xy.pushAll(path.slice(0, 2));
    if (path.z) this.heights.set(this.role.length, isOpen ? [...path.z, path.z[0]] : path.z);
    if (path.m) this.measures.set(this.role.length, isOpen ? [...path.m, path.m[0]] : path.m);
    if (path.segments) this.segments.set(this.role.length, path.segments);
    this.endPath(role);
    return true;
  }
}

/** `Array.from` would take an iterator, and several times as long. */
function plainCopy(values: Float64Array): Path {
  const copy: Path = [];
  for (let i = 0; i < values.length; i++) copy.push(values[i]);
  return copy;
}

function copyEntry<Value>(from: Map<number, Value>, key: number, to: Map<number, Value>, newKey: number): void {
  const value = from.get(key);
  if (value !== undefined) to.set(newKey, value);
}

/** Shape s of a list, if it has curves that are not drawn yet. */
export function definedShape(shapes: ShapeList, s: number): Shape | undefined {
  const shape = shapes.segments.size > 0 ? shapes.get(s) : null;
  return shape && hasSegments(shape) ? shape : undefined;
}
