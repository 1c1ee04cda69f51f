/**
 * Turns shapes into one planar complex: snap, round, node, graph, faces, labels.
 *
 * Requires: every coordinate is finite and within the grid's range.
 * Guarantees, numbered as in docs/data-model.md:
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
import { halfEdgeOf } from "./graph.js";
import { type Labels, labelFaces, type PathRoles } from "./labels.js";
import { type Linework, toLinework } from "./linework.js";
import { LoanFinder } from "./loans.js";
import { type NodedLinework, node } from "./noding.js";
import { toFine } from "./predicates.js";
import type { RoundedLinework } from "./rounding.js";
import { pinLine, placeOnGrid, type Subdivision, segmentsInUse, subdivide } from "./stages.js";

export interface ArrangeOptions {
  grid: Grid;
  /** How far a feature may move to meet the features before it, in the grid's units. */
  tolerance?: number;
  /** The shapes in which `findInvalidity` found a fault. */
  invalid?: ReadonlySet<number>;
  curves?: Curves;
  /** Set if the shapes are those of a complex already, so that no curve is to be bent. */
  isStored?: boolean;
}

export function arrange(shapes: ShapeList, options: ArrangeOptions): Complex {
  try {
    return runStages(shapes, options);
  } catch (error) {
    throw error instanceof TooManyCrossings ? error.on(options.grid) : error;
  }
}

function runStages(shapes: ShapeList, options: ArrangeOptions): Complex {
  const { grid, tolerance = 0, invalid = new Set<number>(), curves, isStored } = options;
  const roles = describePaths(shapes, invalid);
  const given = toLinework(shapes, grid);
  const distance = tolerance > 0 ? Math.max(1, toFine(grid.toCells(tolerance))) : 0;
  const bent = curves && !isStored ? bendCurves(given, curves.tracer, { fixedPaths: 0, reach: 1 }) : given;
  const rounded = placeOnGrid(bent, { distance, owner: roles.owner, fixedPaths: 0 });
  const noded = node(rounded);
  const pinned = pinVertices(noded, rounded.paths, roles.role);

  const used = segmentsInUse(noded);
  let plane = subdivide(noded, used, withJoints(pinned, noded, used, curves));
  let labels = labelFaces(plane.faces, plane.pathHalfEdges, roles);
  // Only the labels tell a boundary from a spike, or from a seam between two parts of one feature.
  if (dropIdleEdges(plane, labels.featureFaces, roles.role, used)) {
    const pruned = subdivide(noded, used, withJoints(pinned, noded, used, curves));
    labels = { ...labels, featureFaces: carryLabels(plane, pruned, labels.featureFaces) };
    plane = pruned;
  }
  const { graph, next, faces } = plane;
  const links = {
    ...linkFeatures(plane, labels, roles, rounded.paths),
    loans: findLoans(shapes, given, rounded, noded),
  };
  return new Complex({ graph, next, faces, links, givenCount: rounded.givenCount }, grid);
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
function pinVertices(noded: NodedLinework, paths: Lists, role: Int32Array): Int32Array {
  const pinned = new IntList();
  for (let p = 0; p < role.length; p++) {
    if (role[p] === POINT) pinned.push(paths.items[paths.start[p]]);
    if (role[p] === LINE) pinLine(noded, p, pinned);
  }
  return pinned.view();
}

/** For each feature, the vertices that it has gained from others. */
function findLoans(shapes: ShapeList, given: Linework, { moved }: RoundedLinework, noded: NodedLinework): Lists {
  const finder = new LoanFinder(noded);
  const loans = new ListsBuilder();
  for (let f = 0; f < shapes.length; f++) {
    const from = shapes.firstPath.data[f];
    const to = shapes.firstPath.data[f + 1];
    finder.begin();
    for (let i = given.paths.start[from]; i < given.paths.start[to]; i++) finder.own(moved(given.paths.items[i]));
    for (const v of finder.findBetween(from, to, (p) => shapes.role.data[p] >= SHELL).loans) loans.items.push(v);
    loans.end();
  }
  return loans.finish();
}

/** Clears `used` for the segments of each edge that is on no line and bounds no area. Returns whether there was one. */
function dropIdleEdges(plane: Subdivision, featureFaces: Lists, role: Int32Array, used: Uint8Array): boolean {
  const { left, halfEdges, count } = plane.faces;
  const serves = new Uint8Array(left.length / 2);
  for (let p = 0; p < role.length; p++) {
    if (role[p] === LINE) for (const h of listAt(plane.pathHalfEdges, p)) serves[h >> 1] = 1;
  }
  const coveredBy = new Int32Array(count).fill(-1);
  for (let f = 0; f < listCount(featureFaces); f++) {
    const faces = listAt(featureFaces, f);
    for (const face of faces) coveredBy[face] = f;
    for (const face of faces) {
      for (const h of listAt(halfEdges, face)) if (coveredBy[left[h ^ 1]] !== f) serves[h >> 1] = 1;
    }
  }
  if (!serves.includes(0)) return false;
  for (let s = 0; s < used.length; s++) if (used[s]) used[s] = serves[plane.graph.segmentHalfEdge[s] >> 1];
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

function linkFeatures(
  { graph, pathHalfEdges }: Subdivision,
  labels: Labels,
  roles: PathRoles,
  paths: Lists,
): Omit<Links, "loans"> {
  const { role, owner, featureCount } = roles;
  const pointOwner = new Int32Array(role.length).fill(-1);
  const pointNode = new Int32Array(role.length);
  const lineOwner = new Int32Array(role.length).fill(-1);
  const lastOwner = new Int32Array(graph.nodeVertex.length).fill(-1);
  const collapsed = new Int32Array(featureCount);
  for (let p = 0; p < role.length; p++) {
    if (role[p] === POINT) {
      pointNode[p] = graph.vertexNode[paths.items[paths.start[p]]];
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
    collapsed,
  };
}
