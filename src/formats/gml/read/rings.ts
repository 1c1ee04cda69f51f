/** Makes polygons of directed curves: those round a face, and those round several that touch. It goes by links alone. */

import { boxOf } from "../../../geometry/box.js";
import { curvePath } from "../../../geometry/curves/compound.js";
import { DisjointSets } from "../../../geometry/disjoint-sets.js";
import { distanceToSegment } from "../../../geometry/measures.js";
import { append } from "../../../geometry/multimap.js";
import { ringSense } from "../../../geometry/orientation.js";
import { type Path, pathThrough, positions } from "../../../geometry/shape.js";
import type { Item } from "./items.js";
import { endOf } from "./joining.js";

/** A curve in one direction. Strands of one curve have the very same path. */
export interface Strand {
  path: Path;
  isReversed: boolean;
  item: Item;
}

export type Rings = Strand[][];

/** Undefined for an end that is computed, and so is not known digit for digit. */
function nodeOf({ path, isReversed }: Strand, isEnd: boolean): string | undefined {
  return endOf(path, isReversed === isEnd ? 0 : -1, false)
    ?.slice(0, 2)
    .join();
}

/** Gives the position of a strand's start or end the height that a straight strand has there. */
export function withHeight(position: number[], { path, isReversed }: Strand, isEnd: boolean): number[] {
  const height = path.segments ? undefined : path.z?.at(isReversed === isEnd ? 0 : -1);
  return height === undefined ? position : [position[0], position[1], height];
}

/** Cuts a closed walk into simple rings. */
function loopsOf(walk: Strand[]): Rings {
  const rings: Rings = [];
  const open: { strand: Strand; node: string | undefined }[] = [];
  const depths = new Map<string | undefined, number>();
  walk.forEach((strand, i) => {
    const node = nodeOf(strand, false) ?? nodeOf(walk.at(i - 1) ?? strand, true);
    const depth = node === undefined ? undefined : depths.get(node);
    if (depth !== undefined) {
      const loop = open.splice(depth);
      for (const step of loop) depths.delete(step.node);
      rings.push(loop.map((step) => step.strand));
    }
    depths.set(node, open.push({ strand, node }) - 1);
  });
  return [...rings, open.map((step) => step.strand)];
}

/** The ring that reaches furthest is the shell. */
function shellFirst(rings: Rings): Rings {
  const sizeOf = (ring: Strand[]): number => {
    const corners = ring.flatMap(({ path, item }) => {
      const metres = (path.segments ?? []).reduce((most, { radius = 0 }) => Math.max(most, radius), 0);
      const reach = item.system?.isGeographic ? metres / 111_000 : metres;
      return boxOf(path).map((value, i) => value + (i < 2 ? -reach : reach));
    });
    const [west, south, east, north] = boxOf(corners);
    return east - west + north - south;
  };
  const sizes = rings.length > 1 ? rings.map(sizeOf) : [];
  const shell = sizes.reduce((best, size, i) => (size > sizes[best] ? i : best), 0);
  return rings.length > 1 ? [rings[shell], ...rings.toSpliced(shell, 1)] : rings;
}

/** The edges may be in any order. One that is there in both directions lies inside the face. */
export function ringsOfFace(edges: Strand[]): Rings {
  const uses = new Map<Path, number>();
  for (const { path, isReversed } of edges) uses.set(path, (uses.get(path) ?? 0) | (isReversed ? 2 : 1));
  const left = new Set(edges.filter(({ path }) => uses.get(path) !== 3));
  const leaving = new Map<string | undefined, Strand[]>();
  for (const strand of [...left].reverse()) {
    const node = nodeOf(strand, false);
    append(leaving, node, strand);
  }
  const rings: Rings = [];
  for (const first of left) {
    const walk: Strand[] = [];
    for (let strand: Strand | undefined = first; strand; ) {
      left.delete(strand);
      walk.push(strand);
      const onward: Strand[] = leaving.get(nodeOf(strand, true)) ?? [];
      do strand = onward.pop();
      while (strand && !left.has(strand));
    }
    for (const ring of loopsOf(walk)) rings.push(ring);
  }
  return shellFirst(rings);
}

/** Whether a ring takes some curve both ways, as it does a dangle or a bridge (DGIWG-100 C21). */
export function hasSlit(ring: Strand[]): boolean {
  if (ring.length < 2) return false;
  const forward = new Set(ring.flatMap(({ path, isReversed }) => (isReversed ? [] : [path])));
  return ring.some(({ path, isReversed }) => isReversed && forward.has(path));
}

/** The rings of a polygon without the curves that only lie inside it. A shell that is nothing else stays, to be found invalid. */
export function withoutSlits(rings: Rings): Rings {
  return rings.flatMap((ring, i) => {
    const loops = hasSlit(ring) ? ringsOfFace(ring) : [ring];
    return i === 0 && loops.length === 0 ? [ring] : loops;
  });
}

/** Joins the polygons that use one curve in opposite directions. Undefined if none do, or two use it in the same. */
export function dissolve(polygons: Rings[]): Rings[] | undefined {
  const steps: { strand: Strand; polygon: number; next: number; twin: number }[] = [];
  const firstUse = new Map<Path, number>();
  const groups = new DisjointSets();
  for (const [polygon, rings] of polygons.entries()) {
    for (const ring of rings) {
      const start = steps.length;
      for (const [i, strand] of ring.entries()) {
        const twin = firstUse.get(strand.path) ?? -1;
        if (twin >= 0 && (steps[twin].twin >= 0 || steps[twin].strand.isReversed === strand.isReversed))
          return undefined;
        if (twin < 0) firstUse.set(strand.path, steps.length);
        else steps[twin].twin = steps.length;
        if (twin >= 0) groups.join(polygon, steps[twin].polygon);
        steps.push({ strand, polygon, next: start + ((i + 1) % ring.length), twin });
      }
    }
  }
  if (firstUse.size === steps.length) return undefined;
  const merged = new Map<number, Rings>();
  const isDone = steps.map(({ twin }) => twin >= 0);
  for (let first = 0; first < steps.length; first++) {
    const walk: Strand[] = [];
    for (let at = first; !isDone[at]; ) {
      isDone[at] = true;
      walk.push(steps[at].strand);
      // Turning round the node, from face to face, keeps to one connected interior.
      for (at = steps[at].next; steps[at].twin >= 0; ) at = steps[steps[at].twin].next;
    }
    if (walk.length === 0) continue;
    const group = groups.find(steps[first].polygon);
    const rings = merged.get(group) ?? [];
    for (const ring of loopsOf(walk)) rings.push(ring);
    merged.set(group, rings);
  }
  return merged.size > 0 ? [...merged.values()].map(shellFirst) : undefined;
}

/** For patches that repeat their common sides: each segment becomes a curve, with the interior on its left. */
export function asSegments(polygons: Path[][], item: Item): Rings[] {
  const known = new Map<string, Path>();
  const toStrand = (from: number[], to: number[]): Strand => {
    const isReversed = (to[0] - from[0] || to[1] - from[1]) < 0;
    const ends = isReversed ? [to, from] : [from, to];
    const key = ends.map(([x, y]) => `${x} ${y}`).join();
    const path = known.get(key) ?? pathThrough(ends);
    known.set(key, path);
    return { path, isReversed, item };
  };
  return polygons.map((rings) =>
    rings.map((ring, i) => {
      const vertices = ringSense(ring) > 0 === (i === 0) ? positions(ring) : positions(ring).reverse();
      return vertices
        .slice(1)
        .flatMap((to, v) => (to[0] === vertices[v][0] && to[1] === vertices[v][1] ? [] : toStrand(vertices[v], to)));
    }),
  );
}

/** The part of a border that leads from the end of one strand to the start of another. All of it, if it has arcs. */
export function stretchOf(border: Strand, before: Strand | undefined, after: Strand | undefined): Strand {
  const { path, item } = border;
  const [from, to] = [before, after].map(
    (strand, i) => strand && endOf(strand.path, strand.isReversed === (i === 0) ? 0 : -1, !!item.system?.isGeographic),
  );
  const kinds = (path.segments ?? []).map(({ interpolation }) => interpolation);
  if (!from || !to || kinds.some((kind) => kind !== "geodesic" && kind !== "linear")) return border;
  const vertices = positions(path);
  const [first, last] = [from, to].map(([x, y]) => {
    const distances = vertices.slice(1).map((_, i) => distanceToSegment(path.slice(2 * i, 2 * i + 4), x, y));
    return distances.reduce((best, distance, i) => (distance < distances[best] ? i : best), 0);
  });
  const between = vertices.slice(Math.min(first, last) + 1, Math.max(first, last) + 1);
  const coordinates = [from, ...(first > last ? between.reverse() : between), to];
  return { ...border, path: curvePath([{ interpolation: kinds[0] ?? "linear", coordinates }]) };
}
