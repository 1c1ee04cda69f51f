/**
 * Joins curves to the corners that lie on them. A corner on the true curve misses its chords by more than the grid
 * would forgive, so the line is bent through it.
 *
 * Guarantees:
 *  1. No vertex moves, and paths only gain vertices.
 *  2. All lines along one curve get the same vertices.
 *  3. What is stored is bent only where something new has come.
 */

import type { Carrier, Hit } from "../../geometry/curves/carrier.js";
import type { Tracer } from "../../geometry/curves/tracer.js";
import { listAt, listCount } from "../../geometry/lists.js";
import { append } from "../../geometry/multimap.js";
import { SegmentTable } from "../index/segment-table.js";
import type { VertexTable } from "../index/vertex-table.js";
import { type Linework, PathsBuilder } from "../planar/linework.js";
import { roughDistance } from "../planar/predicates.js";

interface Stop {
  t: number;
  vertex: number;
  /** Whether the segments that pass it are to go through it. */
  isDue: boolean;
}

export interface Bending {
  /** So many paths at the start are stored. */
  fixedPaths: number;
  /** A corner so near to a vertex is left for snapping or rounding to join. */
  reach: number;
  /** A vertex of those that is new all the same. */
  landing?: number;
  /** False for linework in the dataset's coordinates. */
  isInCells?: boolean;
}

/** Each vertex's places on curves. */
export function hitsAmong({ xy, count }: VertexTable, tracer: Tracer, isInCells = true): Hit[][] {
  const world = (value: number): number => (isInCells ? tracer.book.grid.fromCells(value) : value);
  return Array.from({ length: count }, (_, v) => tracer.hitsOf(world(xy[2 * v]), world(xy[2 * v + 1])));
}

export function bendCurves(
  { vertices, paths }: Linework,
  tracer: Tracer,
  { fixedPaths, reach, landing, isInCells }: Bending,
): Linework {
  const hits = hitsAmong(vertices, tracer, isInCells);
  const segments = new SegmentTable(paths.items.length);
  const steps = segments.addPaths(paths);
  const { origin } = segments;
  const follows = Array.from({ length: segments.count }, (_, s) =>
    tracer.follow(hits[origin[2 * s]], hits[origin[2 * s + 1]]),
  );
  const storedSteps = steps.items.subarray(0, steps.start[fixedPaths]);
  const storedSegments = storedSteps.reduce((most, step) => Math.max(most, (step >> 1) + 1), 0);
  const isStored = new Uint8Array(vertices.count);
  for (const v of paths.items.subarray(0, paths.start[fixedPaths])) isStored[v] = Number(v !== landing);

  const isCorner = new Uint8Array(vertices.count);
  for (let p = 0; p < listCount(steps); p++) {
    const own = listAt(steps, p);
    for (let i = 0; i <= own.length; i++) {
      const [before, after] = [own[i - 1], own[i]].map((step) =>
        step === undefined ? undefined : follows[step >> 1]?.[0].carrier,
      );
      if (!before || before !== after) isCorner[i < own.length ? origin[own[i]] : origin[own[i - 1] ^ 1]] = 1;
    }
  }
  const followed = new Set<Hit>(follows.flatMap((pair) => pair ?? []));
  const stops = new Map<Carrier, Stop[]>();
  hits.forEach((own, vertex) => {
    for (const hit of own.filter((other) => isCorner[vertex] || followed.has(other))) {
      const stop = { t: hit.t, vertex, isDue: !isStored[vertex] };
      append(stops, hit.carrier, stop);
    }
  });
  for (const list of stops.values()) list.sort((a, b) => a.t - b.t || a.vertex - b.vertex);

  const passed = follows.map((pair, s) => {
    const isClear = ({ vertex }: Stop): boolean =>
      [origin[2 * s], origin[2 * s + 1]].every((end) => roughDistance(vertices.xy, end, end, vertex) > reach);
    return pair && stopsBetween(stops.get(pair[0].carrier) ?? [], pair[0].t, pair[1].t).filter(isClear);
  });
  for (const list of passed.slice(storedSegments)) for (const stop of list ?? []) stop.isDue = true;

  const bent = new PathsBuilder(paths.items.length);
  for (let p = 0; p < listCount(steps); p++) {
    for (const step of listAt(steps, p)) {
      bent.add(origin[step]);
      const list = passed[step >> 1];
      if (list) for (const { vertex, isDue } of step & 1 ? list.toReversed() : list) if (isDue) bent.add(vertex);
      bent.add(origin[step ^ 1]);
    }
    bent.end();
  }
  return { vertices, paths: bent.finish() };
}

/** Strictly between two parameters, from the first to the second. */
function stopsBetween(stops: Stop[], from: number, to: number): Stop[] {
  if (from > to) return stopsBetween(stops, to, from).reverse();
  let [low, high] = [0, stops.length];
  while (low < high) {
    if (stops[(low + high) >> 1].t <= from) low = ((low + high) >> 1) + 1;
    else high = (low + high) >> 1;
  }
  while (high < stops.length && stops[high].t < to) high++;
  return stops.slice(low, high);
}
