/** The runs of stages that an import and an edit have in common. */
import type { IntList, Lists } from "../../geometry/lists.js";
import type { IsSettled } from "../index/segment-index.js";
import { type Faces, findFaces } from "./faces.js";
import { buildGraph, followPaths, type Graph } from "./graph.js";
import type { Linework } from "./linework.js";
import type { NodedLinework } from "./noding.js";
import { linkHalfEdges } from "./rotation.js";
import { type RoundedLinework, round } from "./rounding.js";
import { type Reach, snap } from "./snapping.js";

/** Snaps, unless the reach is 0, and rounds. */
export function placeOnGrid(given: Linework, reach: Reach, isSettled?: IsSettled): RoundedLinework {
  if (reach.distance === 0) return round(given, isSettled);
  const snapped = snap(given, reach);
  const rounded = round(snapped, isSettled);
  return { ...rounded, moved: (v) => rounded.moved(snapped.moved(v)) };
}

export function segmentsInUse({ segments, steps }: NodedLinework): Uint8Array {
  const used = new Uint8Array(segments.count);
  for (let i = 0; i < steps.items.length; i++) used[steps.items[i] >> 1] = 1;
  return used;
}

/** Pins the ends of a path, and where it turns back. */
export function pinLine({ steps, segments: { origin } }: NodedLinework, p: number, pinned: IntList): void {
  for (let i = steps.start[p]; i < steps.start[p + 1]; i++) {
    const step = steps.items[i];
    if (i === steps.start[p] || steps.items[i - 1] === (step ^ 1)) pinned.push(origin[step]);
    if (i === steps.start[p + 1] - 1) pinned.push(origin[step ^ 1]);
  }
}

export interface Subdivision {
  graph: Graph;
  next: Int32Array;
  faces: Faces;
  pathHalfEdges: Lists;
}

export function subdivide(noded: NodedLinework, used: Uint8Array, pinned: Int32Array): Subdivision {
  const graph = buildGraph(noded, used, pinned);
  const next = linkHalfEdges(graph);
  return { graph, next, faces: findFaces(graph, next, noded.segments), pathHalfEdges: followPaths(graph, noded.steps) };
}
