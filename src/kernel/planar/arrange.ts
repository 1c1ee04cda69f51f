/**
 * Turns shapes into one planar complex: snap, round, node, graph, faces, labels.
 *
 * Requires: every coordinate is finite and within the grid's range.
 * Guarantees, numbered as in docs/reference/data-model.md:
 *  1. Any such input gives a valid complex. Nothing here throws, short of the limit on crossings.
 *  2. No segment meets the half-open cell of a vertex that it does not end.
 *  3. Input that is on the grid and noded, with a cell's clearance, is unchanged.
 *     A vertex within a quarter cell of a segment lies on it.
 *  5. The shapes of a complex's features give the same linework again.
 *  6. Nodes stand only where they are needed, and every edge serves a feature.
 *  7. A vertex is given, or computed at a crossing.
 *  8. A feature that collapses has no links, and says so.
 */

import type { Curves } from "../../geometry/curves/tracer.js";
import type { Grid } from "../../geometry/grid.js";
import { groupBy, IntList, type Lists, ListsBuilder, listAt, listCount } from "../../geometry/lists.js";
import { ringSense } from "../../geometry/orientation.js";
import type { Shape } from "../../geometry/shape.js";
import { LINE, POINT, SHELL, ShapeList } from "../../geometry/shape-list.js";
import { bendCurves } from "../curves/bend.js";
import { withJoints } from "../curves/joints.js";
import { drape } from "../heights/drape.js";
import { Complex, type Links } from "./complex.js";
import { TooManyCrossings } from "./crossing-limit.js";
import type { Exchange } from "./exchange.js";
import type { Faces } from "./faces.js";
import { type Graph, halfEdgeOf } from "./graph.js";
import { type Labels, labelFaces, type PathRoles } from "./labels.js";
import { type Linework, toLinework } from "./linework.js";
import { LoanFinder } from "./loans.js";
import { type NodedLinework, node } from "./noding.js";
import { toFine } from "./predicates.js";
import { type RoundedLinework, round } from "./rounding.js";
import { snap } from "./snapping.js";
import { pinLine, type Subdivision, segmentsInUse, subdivide } from "./stages.js";

export interface ArrangeOptions {
  grid: Grid;
  /** How far a feature may move to meet the features before it, in the grid's units. */
  tolerance?: number;
  /** The shapes in which `findInvalidity` found a fault. */
  invalid?: ReadonlySet<number>;
  curves?: Curves;
}

/** Shapes after the stages that go by their order, and that reach any distance. */
export interface Snapped extends Linework {
  readonly roles: PathRoles;
  /** For each feature the vertices that it came with, or what those were snapped to. */
  readonly own: Lists;
}

/** Shapes whose paths meet only at vertices, on the grid. */
export interface Noded extends NodedLinework {
  readonly roles: PathRoles;
  /** For each path its first vertex. */
  readonly starts: Int32Array;
  /** For each feature the vertices that it has gained from others. */
  readonly loans: Lists;
  /** Vertices from this number on were computed at crossings. */
  readonly givenCount: number;
}

/** What a run on a part of the plane must know of the rest. */
export interface Surroundings {
  /** By segment, 1 for those that belong to the part. */
  used: Uint8Array;
  /** By segment, 1 for those that serve features of other runs. */
  kept: Uint8Array;
  /** The vertices that must be nodes, given those that the run's own paths pin. */
  pin(own: Int32Array): Int32Array;
}

export const arrange = (shapes: ShapeList, options: ArrangeOptions): Complex<Graph> =>
  connect(nodeShapes(snapShapes(shapes, options), options.grid), options);

export function snapShapes(shapes: ShapeList, options: ArrangeOptions): Snapped {
  const { grid, tolerance = 0, invalid = new Set<number>(), curves } = options;
  const roles = describePaths(shapes, invalid);
  const given = toLinework(shapes, grid);
  const bent = curves ? bendCurves(given, curves.tracer, { fixedPaths: 0, reach: 1 }) : given;
  const own = { start: shapes.firstPath.view().map((p) => given.paths.start[p]), items: given.paths.items };
  if (tolerance === 0) return { vertices: bent.vertices, paths: bent.paths, roles, own };
  const distance = Math.max(1, toFine(grid.toCells(tolerance)));
  const { vertices, paths, moved } = snap(bent, { distance, owner: roles.owner, fixedPaths: 0 });
  return { vertices, paths, roles, own: { start: own.start, items: own.items.map(moved) } };
}

export function nodeShapes(snapped: Snapped, grid: Grid, exchange?: Exchange): Noded {
  try {
    const rounded = round(snapped, undefined, exchange);
    const noded = node(rounded, undefined, exchange);
    const { start, items } = rounded.paths;
    const starts = start.subarray(0, -1).map((first) => items[first]);
    const loans = findLoans(snapped, rounded, noded);
    // A spread would give each result a hidden class of its own, for which V8 would compile the later stages again.
    const { vertices, segments, steps } = noded;
    return { vertices, segments, steps, roles: snapped.roles, starts, loans, givenCount: rounded.givenCount };
  } catch (error) {
    throw error instanceof TooManyCrossings ? error.on(grid) : error;
  }
}

export function connect(noded: Noded, { grid, curves }: ArrangeOptions, around?: Surroundings): Complex<Graph> {
  const { roles, givenCount } = noded;
  const pinned = around ? around.pin(pinVertices(noded)) : pinVertices(noded);
  const used = around?.used ?? segmentsInUse(noded);
  let plane = subdivide(noded, used, withJoints(pinned, noded, used, curves));
  let labels = labelFaces(plane.faces, plane.pathHalfEdges, roles);
  // Only the labels tell a boundary from a spike, or from a seam between two parts of one feature.
  const serves = findServing(plane.faces, plane.pathHalfEdges, labels.featureFaces, roles.role);
  if (dropIdleEdges(plane.graph, serves, used, around?.kept)) {
    const pruned = subdivide(noded, used, withJoints(pinned, noded, used, curves));
    labels = { ...labels, featureFaces: carryLabels(plane, pruned, labels.featureFaces) };
    plane = pruned;
  }
  const { graph, next, faces } = plane;
  return new Complex({ graph, next, faces, links: linkFeatures(plane, labels, noded), givenCount }, grid);
}

/** A shape with its polygons made valid, on the grid. Its points and lines stay as they are. */
export function repairPolygons(shape: Shape | null, grid: Grid): Shape | undefined {
  if (!shape) return undefined;
  const areas = new ShapeList([{ ...shape, points: [], lines: [] }]);
  const { type, polygons } = arrange(areas, { grid, invalid: new Set([0]) }).featureShape(0, shape.type);
  const draped = drape({ ...shape, points: [], lines: [], polygons }, [shape], 4 * grid.resolution);
  return { ...shape, type, polygons: draped.polygons };
}

export function describePaths(shapes: ShapeList, invalid: ReadonlySet<number>): PathRoles {
  const role = shapes.role.view();
  const owner = shapes.owners();
  const sense = new Int8Array(role.length);
  for (let p = 0; p < role.length; p++) {
    if (role[p] >= SHELL && !invalid.has(owner[p])) sense[p] = ringSense(shapes.path(p));
  }
  return { featureCount: shapes.length, role, owner, sense };
}

/** The vertices that must be nodes: points, and where a line ends or turns back. */
function pinVertices(noded: Noded): Int32Array {
  const { role } = noded.roles;
  const pinned = new IntList();
  for (let p = 0; p < role.length; p++) {
    if (role[p] === POINT) pinned.push(noded.starts[p]);
    if (role[p] === LINE) pinLine(noded, p, pinned);
  }
  return pinned.view();
}

function findLoans({ roles, own }: Snapped, { moved }: RoundedLinework, noded: NodedLinework): Lists {
  const finder = new LoanFinder(noded);
  const loans = new ListsBuilder();
  const isRing = (p: number): boolean => roles.role[p] >= SHELL;
  for (let f = 0, from = 0, to = 0; f < roles.featureCount; f++, from = to) {
    while (roles.owner[to] === f) to++;
    finder.begin();
    for (let i = own.start[f]; i < own.start[f + 1]; i++) finder.own(moved(own.items[i]));
    for (const v of finder.findBetween(from, to, isRing).loans) loans.items.push(v);
    loans.end();
  }
  return loans.finish();
}

/** For each edge, 1 if it is on a line or bounds an area. */
export function findServing(faces: Faces, pathHalfEdges: Lists, featureFaces: Lists, role: Int32Array): Uint8Array {
  const { left, halfEdges, count } = faces;
  const serves = new Uint8Array(left.length / 2);
  for (let p = 0; p < role.length; p++) {
    if (role[p] === LINE) for (const h of listAt(pathHalfEdges, p)) serves[h >> 1] = 1;
  }
  const coveredBy = new Int32Array(count).fill(-1);
  const { start, items } = featureFaces;
  for (let f = 0; f < listCount(featureFaces); f++) {
    for (let i = start[f]; i < start[f + 1]; i++) coveredBy[items[i]] = f;
    for (let i = start[f]; i < start[f + 1]; i++) {
      for (let k = halfEdges.start[items[i]]; k < halfEdges.start[items[i] + 1]; k++) {
        const h = halfEdges.items[k];
        if (coveredBy[left[h ^ 1]] !== f) serves[h >> 1] = 1;
      }
    }
  }
  return serves;
}

/** Clears `used` for the segments of each edge that serves nothing and is not kept. Returns whether there was one. */
function dropIdleEdges({ segmentHalfEdge }: Graph, serves: Uint8Array, used: Uint8Array, kept?: Uint8Array): boolean {
  for (let s = 0; kept && s < used.length; s++) if (used[s] && kept[s]) serves[segmentHalfEdge[s] >> 1] = 1;
  if (!serves.includes(0)) return false;
  for (let s = 0; s < used.length; s++) if (used[s]) used[s] = serves[segmentHalfEdge[s] >> 1];
  return true;
}

/** Gives each face of the pruned plane the features of one of the faces that were merged into it. */
function carryLabels(whole: Subdivision, pruned: Subdivision, featureFaces: Lists): Lists {
  const heir = new Int32Array(whole.faces.count);
  const { start, items } = pruned.faces.halfEdges;
  for (let face = 1; face < pruned.faces.count; face++) {
    const h = items[start[face]];
    heir[whole.faces.left[halfEdgeOf(whole.graph, pruned.graph.firstStep[h >> 1] ^ (h & 1))]] = face;
  }
  const carried = new ListsBuilder();
  for (let f = 0; f < listCount(featureFaces); f++) {
    for (const face of listAt(featureFaces, f)) if (heir[face] > 0) carried.items.push(heir[face]);
    carried.end();
  }
  return carried.finish();
}

function linkFeatures({ graph, pathHalfEdges }: Subdivision, labels: Labels, { roles, starts, loans }: Noded): Links {
  const { role, owner, featureCount } = roles;
  const pointOwner = new Int32Array(role.length).fill(-1);
  const pointNode = new Int32Array(role.length);
  const lineOwner = new Int32Array(role.length).fill(-1);
  const lastOwner = new Int32Array(graph.nodeVertex.length).fill(-1);
  const collapsed = new Int32Array(featureCount);
  for (let p = 0; p < role.length; p++) {
    if (role[p] === POINT) {
      pointNode[p] = graph.vertexNode[starts[p]];
      if (lastOwner[pointNode[p]] !== owner[p]) pointOwner[p] = owner[p];
      lastOwner[pointNode[p]] = owner[p];
    } else if (role[p] === LINE && pathHalfEdges.start[p] < pathHalfEdges.start[p + 1]) lineOwner[p] = owner[p];
    else if (role[p] === LINE || (role[p] === SHELL && !labels.survives[p])) collapsed[owner[p]]++;
  }
  return {
    nodes: groupBy(pointOwner, featureCount, pointNode),
    lines: groupBy(lineOwner, featureCount),
    lineHalfEdges: pathHalfEdges,
    faces: labels.featureFaces,
    loans,
    collapsed,
  };
}
