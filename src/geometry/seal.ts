/**
 * A checksum of a shape, which is stored beside it. Where stored geometry and primitives disagree, it tells which is right.
 *
 * It covers heights, measures and curves, and does not depend on where a ring starts, on repeated vertices, nor on the order of
 * points, polygons or holes.
 * It is part of the stored format, and must never change.
 */
import { curveKey, type Section } from "./curves/segment.js";
import { type Path, SHAPE_TYPES, type Shape, type ShapeType } from "./shape.js";

const double = new Float64Array(1);
const words = new Int32Array(double.buffer);
const [HIGH, LOW] = new Uint8Array(Uint16Array.of(1).buffer)[0] ? [1, 0] : [0, 1];

function stir(value: number): number {
  const a = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  const b = Math.imul(a ^ (a >>> 13), 0xc2b2ae35);
  return b ^ (b >>> 16);
}

function fold(hash: number, coordinate: number): number {
  double[0] = coordinate + 0;
  return stir((Math.imul(hash ^ words[HIGH], 0x9e3779b1) + words[LOW]) | 0);
}

/** A ring's segments are added up, and a line's are chained. */
function hashPath(xy: Path, isRing: boolean): number {
  const { z, m } = xy;
  const seed = (i: number): number => {
    const raised = z && !Number.isNaN(z[i / 2]) ? fold(1, z[i / 2]) : 1;
    return m && !Number.isNaN(m[i / 2]) ? fold(~raised, m[i / 2]) : raised;
  };
  let last = fold(fold(seed(0), xy[0]), xy[1]);
  const first = last;
  let hash = isRing ? 0 : last;
  for (let i = 2; i < xy.length; i += 2) {
    if (xy[i] === xy[i - 2] && xy[i + 1] === xy[i - 1] && seed(i) === seed(i - 2)) continue;
    const vertex = fold(fold(z || m ? seed(i) : 1, xy[i]), xy[i + 1]);
    hash = isRing ? (hash + stir((Math.imul(last, 31) + vertex) | 0)) | 0 : stir((Math.imul(hash, 31) + vertex) | 0);
    last = vertex;
  }
  // A ring that ends on another measure than it starts with steps back to that one, as it would if it started elsewhere.
  return isRing && m && last !== first ? (hash + stir((Math.imul(last, 31) + first) | 0)) | 0 : hash;
}

function hashSection({ curve, stops }: Section): number {
  return [...Buffer.from(curveKey(curve)), ...stops.flat()].reduce(fold, 1);
}

/** 0 for no geometry. The lowest three bits are the shape's type. */
export function sealOf(shape: Shape | null): number {
  if (!shape) return 0;
  let hash = 0;
  for (const point of shape.points) hash = (hash + stir(hashPath(point, false) ^ 1)) | 0;
  for (const [shell, ...holes] of shape.polygons)
    hash =
      (hash + stir(holes.reduce((sum, hole) => (sum + stir(hashPath(hole, true))) | 0, hashPath(shell, true)))) | 0;
  for (const line of shape.lines) hash = stir((hash + hashPath(line, false)) | 0);
  for (const section of shape.sections ?? []) hash = (hash + hashSection(section)) | 0;
  for (const { shells } of shape.polyhedra ?? []) hash = shells.reduce(fold, hash);
  // WKB has several polyhedra only as a collection.
  return 8 * (hash >>> 0) + SHAPE_TYPES.indexOf(shape.polyhedra?.length ? "MultiPolygon" : shape.type) + 1;
}

export const sealedType = (seal: number): ShapeType | undefined => SHAPE_TYPES[(seal % 8) - 1];
