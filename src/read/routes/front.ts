/** Draws what a spread has reached: those parts of the surfaces, or a closed surface round those parts of the solids. */

import { areaVector, type Facet, type Ring, turned } from "../../geometry/space/facet.js";
import {
  type Box3,
  between,
  box3Of,
  compareVecs,
  cross,
  distance,
  dot,
  minus,
  type Vec,
} from "../../geometry/space/vector.js";
import { SpaceTree } from "../../kernel/space/tree.js";
import { triangulate } from "../../kernel/space/triangulate.js";
import type { Reached } from "./options.js";
import { distanceToBox, piecesOf, type Simplex } from "./simplices.js";
import type { Spread, Visited } from "./spread.js";

type Test = (at: Vec) => boolean;

/** Into so many steps the box of what is reached is cut: its diagonal for surfaces, and each of its sides for solids. */
const STEPS = { 2: 48, 3: 16 };
const HALVINGS = 8;

/** The six tetrahedra of a cube whose corner c is at (c & 1, c >> 1 & 1, c >> 2). They fit those of its neighbours. */
// biome-ignore format: a table
const TETRAHEDRA = [[0, 1, 3, 7], [0, 1, 5, 7], [0, 2, 3, 7], [0, 2, 6, 7], [0, 4, 5, 7], [0, 4, 6, 7]];

export function contourOf({ visited, dim, chart }: Spread): Reached {
  const boxes = visited.map(reachedBox);
  const box = box3Of(boxes.flatMap(cornersOf));
  const step = distance(...cornersOf(box)) / STEPS[2];
  const facets =
    visited.length === 0 || step === 0
      ? []
      : dim === 2
        ? visited.flatMap((face) => reachedParts(face, step)).map(upwards)
        : hullOf(box, inAny(visited, boxes));
  const coordinates = facets.map((rings) => rings.map((ring) => [...ring, ring[0]].map((at) => [...chart.outOf(at)])));
  return { keys: visited.map(({ key }) => key), geometry: { type: "MultiPolygon", coordinates } };
}

/** A stored face may look either way. */
const upwards = (facet: Facet): Facet => (areaVector(facet[0])[2] < 0 ? turned(facet) : facet);

const cornersOf = (box: Box3): [Vec, Vec] => [
  [box[0], box[1], box[2]],
  [box[3], box[4], box[5]],
];

function reachedBox({ room, balls }: Visited): Box3 {
  const own = box3Of(room.facets.flat(2));
  const round = box3Of(balls.flatMap(({ at, radius }) => cornersOf(box3Of([at], radius))));
  return own.map((value, k) => (k < 3 ? Math.max(value, round[k]) : Math.min(value, round[k]))) as Box3;
}

/** Requires: the cell holds the position. */
const isReached = ({ room, balls }: Visited, at: Vec): boolean =>
  balls.some((ball) => distance(ball.at, at) <= ball.radius && room.sees(ball.at, at));

function inAny(visited: Visited[], boxes: Box3[]): Test {
  const tree = new SpaceTree(boxes.length, (i) => boxes[i]);
  return (at) => {
    let isIn = false;
    tree.search(box3Of([at]), (i) => {
      isIn ||= visited[i].room.contains(at) && isReached(visited[i], at);
    });
    return isIn;
  };
}

/** The last position that passes a test, on the way from one that does to one that does not. */
function rimBetween(inside: Vec, outside: Vec, test: Test): Vec {
  let [low, high] = [0, 1];
  for (let i = 0; i < HALVINGS; i++) {
    const middle = (low + high) / 2;
    if (test(between(inside, outside, middle))) low = middle;
    else high = middle;
  }
  return between(inside, outside, low);
}

/** None if fewer than three corners differ. */
function facetOf(ring: Ring): Facet[] {
  const corners = ring.filter((at, i) => compareVecs(at, ring[(i + 1) % ring.length]) !== 0);
  return corners.length > 2 ? [[corners]] : [];
}

/** The face itself if all of it is reached, and else small pieces of it. */
function reachedParts(face: Visited, step: number): Facet[] {
  const test: Test = (at) => isReached(face, at);
  const isNear = (piece: Simplex): boolean => {
    const box = box3Of(piece);
    return face.balls.some(({ at, radius }) => distanceToBox(at, box) <= radius);
  };
  const triangles = face.room.facets.flatMap(triangulate);
  const pieces = triangles.flatMap((triangle) => [...piecesOf(triangle, step, isNear)]);
  if (triangles.flat().every(test) && pieces.flat().every(test)) return face.room.facets;
  return pieces.flatMap((piece) => {
    const areIn = piece.map(test);
    const ring = piece.flatMap((at, i) => {
      const j = (i + 1) % 3;
      if (areIn[i]) return areIn[j] ? [at] : [at, rimBetween(at, piece[j], test)];
      return areIn[j] ? [rimBetween(piece[j], at, test)] : [];
    });
    return facetOf(ring);
  });
}

/** Triangles that face away from what passes a test, by marching tetrahedra. The grid goes a step beyond the box, to close them. */
function hullOf(box: Box3, test: Test): Facet[] {
  const [steps, side] = [STEPS[3], STEPS[3] + 3];
  const along = (k: number, i: number): number => box[k] * (1 - (i - 1) / steps) + box[k + 3] * ((i - 1) / steps);
  const indices = Array.from({ length: side ** 3 }, (_, n) => [
    n % side,
    Math.floor(n / side) % side,
    Math.floor(n / side ** 2),
  ]);
  const grid = indices.map(([i, j, k]): Vec => [along(0, i), along(1, j), along(2, k)]);
  const areIn = grid.map(test);
  const rims = new Map<number, Vec>();
  const rim = (inside: number, outside: number): Vec => {
    const name = inside * grid.length + outside;
    const at = rims.get(name) ?? rimBetween(grid[inside], grid[outside], test);
    rims.set(name, at);
    return at;
  };
  const cut = (corners: number[]): Facet[] => {
    const [ins, outs] = [corners.filter((n) => areIn[n]), corners.filter((n) => !areIn[n])];
    if (ins.length === 0 || outs.length === 0) return [];
    const crossed = ins.flatMap((a, i) => (i === 1 ? outs.toReversed() : outs).map((b) => [a, b]));
    // The middles of the crossed edges lie the same way round as the rim does, and never coincide.
    const [p, q, r] = crossed.map(([a, b]) => between(grid[a], grid[b], 0.5));
    const facesOut = dot(cross(minus(q, p), minus(r, p)), minus(grid[outs[0]], grid[ins[0]])) > 0;
    const ring = (facesOut ? crossed : crossed.toReversed()).map(([a, b]) => rim(a, b));
    return ring.slice(2).flatMap((at, i) => facetOf([ring[0], ring[i + 1], at]));
  };
  const cubes = indices.flatMap((index, n) => (index.every((i) => i < side - 1) ? n : []));
  const cornerOf = (n: number, c: number): number => n + (c & 1) + side * ((c >> 1) & 1) + side ** 2 * (c >> 2);
  return cubes.flatMap((n) => TETRAHEDRA.flatMap((tetrahedron) => cut(tetrahedron.map((c) => cornerOf(n, c)))));
}
