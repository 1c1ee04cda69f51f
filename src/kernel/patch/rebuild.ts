/**
 * Runs the kernel's stages on a view, and says what must change in the patch.
 *
 * The view may turn out too small, since rounding spreads and a new edge can close a long ring.
 * Then the outcome says what else is needed, and is otherwise void.
 *
 * Guarantees, beside those of `arrange`:
 *  4. No stored vertex moves.
 *  7. The vertices that a departed feature put into others are taken out again.
 */

import { type Box, boxOf } from "../../geometry/box.js";
import type { Curves } from "../../geometry/curves/tracer.js";
import { IntList, listAt } from "../../geometry/lists.js";
import type { Position } from "../../geometry/shape.js";
import { bendCurves } from "../curves/bend.js";
import { withJoints } from "../curves/joints.js";
import type { IsSettled } from "../index/segment-index.js";
import type { VertexTable } from "../index/vertex-table.js";
import { type NodedLinework, node } from "../planar/noding.js";
import { pinLine, segmentsInUse, subdivide } from "../planar/stages.js";
import { type Correspondence, findCorrespondence } from "./correspondence.js";
import { type Joining, join } from "./join.js";
import type { Counters, Patch } from "./patch.js";
import type { Reaches } from "./reaches.js";
import { nodesIn, Reconciler } from "./reconcile.js";
import { coverFaces, Relinker, type Worked } from "./relink.js";
import {
  directedId,
  type EdgeRow,
  type FaceRow,
  type FeatureLinks,
  type NodeRow,
  sameEdge,
  sameLists,
  sameLoans,
  sameNode,
  sameNumbers,
  way,
} from "./rows.js";
import { type Arrival, layOut, type Scene } from "./scene.js";
import type { Shift } from "./shift.js";
import type { LoansInScene } from "./sides.js";
import { type Departure, straighten } from "./straighten.js";
import { traceSuccession } from "./succession.js";
import type { Table } from "./table.js";
import type { View } from "./zones.js";

export interface Change extends Partial<Pick<Joining, "reach" | "isMutual" | "isRival">> {
  arrivals?: readonly Arrival[];
  shift?: Shift;
  /** Without it, no loan ends. */
  departure?: Departure;
  keepsLenders?: boolean;
}

/** What the kernel must know of the dataset. */
export interface Setting extends Omit<Reaches, "reach"> {
  curves?: Curves;
}

export interface Outcome {
  /** What must be in view, and is not: boxes, and directed edges from which to walk on round the universe. */
  needs: { boxes: Box[]; walks: number[] };
  /** Every row in the view, as it is to be. */
  nodes: NodeRow[];
  edges: EdgeRow[];
  faces: FaceRow[];
  featureLinks: FeatureLinks[];
  counters: Counters;
  /** The arrivals that have lost a part. */
  collapsed: number[];
  /** Where a new vertex has come to. Any other position stays as it is. */
  moved(x: number, y: number): Position;
}

export function rebuild(patch: Patch, view: View, change: Change, setting: Setting): Outcome {
  const { arrivals = [], shift, departure, keepsLenders = false } = change;
  const { curves } = setting;
  const scene = layOut(patch, view, arrivals, shift);
  const reach = arrivals.length > 0 || shift ? (change.reach ?? 0) : 0;
  const bending = { fixedPaths: scene.storedCount, reach, landing: scene.landing };
  const bent = curves && reach > 0 ? bendCurves(scene, curves.tracer, bending) : scene;
  const { rounded, beyondView } = join(
    scene,
    bent,
    reach > 0 ? loansIn(patch, scene, scene.vertices, arrivals) : new Map(),
    { ...change, ...setting, reach },
    settledAmong(scene.edgeVertices.values(), scene.vertices.count),
  );
  const olds = new Map(
    [...scene.edgeVertices].map(([id, path]) => [
      patch.edges.get(id),
      rounded.vertices === scene.vertices ? path : path.map(rounded.moved),
    ]),
  );
  const isSettled = settledAmong(olds.values(), rounded.vertices.count);
  const { vertices } = rounded;
  const straight = departure && straighten(patch, scene, rounded, loansIn(patch, scene, vertices), departure);
  const noded = node({ vertices, paths: straight?.paths ?? rounded.paths }, isSettled);
  const used = segmentsInUse(noded);
  const pinned = pinVertices(patch, view, scene, noded, rounded.paths);
  const plane = subdivide(noded, used, withJoints(pinned, noded, used, curves));

  const sag = curves ? curves.tracer.book.grid.toCells(2 * curves.tracer.book.reach) : 0;
  const oldNodes = new Map(nodesIn(patch, view).map(({ id, x, y }) => [id, vertices.find(x, y)]));
  const corner = shift ? rounded.moved(scene.legs[0][0]) : -1;
  const shifted = {
    rounded,
    graph: plane.graph,
    corner,
    olds,
    oldNodes: new Set(oldNodes.values()),
    drift: setting.drift,
  };
  const succession = shift && traceSuccession(patch, shift, shifted);
  const correspondence = findCorrespondence(noded, plane, olds, reach + 2 + sag, succession?.edges);
  const ids = new Reconciler(patch, view, plane, correspondence, ({ id }) => {
    const v = oldNodes.get(id) ?? -1;
    return succession?.vertices.get(v) ?? v;
  });
  const worked = { scene, rounded, noded, plane, ids };
  const links = new Relinker(patch, worked, { arrivals, ended: straight?.ended ?? new Map(), keepsLenders });
  const { cover, collapsed } = coverFaces(worked);
  const departed = new Set(
    departure?.linework.flatMap((xy) => xy.flatMap((x, i) => (i & 1 ? [] : vertices.find(x, xy[i + 1])))),
  );
  const succeeding = new Set(succession?.vertices.values());
  const isComputed = (v: number, was: boolean | undefined): boolean =>
    was === undefined || links.arrivalAt.has(v) || departed.has(v) || v === corner || succeeding.has(v)
      ? !links.isOwned[v]
      : was;
  const nodes = ids.nodeIds.map((_, n) => ids.nodeRow(n, isComputed));
  const edges = ids.edgeIds.map((_, e) => ids.edgeRow(e));
  const faces = ids.faceIds.flatMap((id, face) =>
    id > 0 ? [{ ...patch.faces.find(id), id, features: cover[face] }] : [],
  );

  const boxes = [
    ...correspondence.changes,
    ...beyondView,
    ...(straight?.places ?? []),
    ...changedPlaces(patch, view, nodes, edges),
    ...enclosures(worked, correspondence),
  ];
  const needs = { boxes: boxes.filter((box) => !view.zones.covers(box)), walks: looseEnds(edges, correspondence) };
  return {
    needs,
    nodes,
    edges,
    faces,
    featureLinks: links.featureLinks,
    counters: ids.counters,
    collapsed: [...collapsed, ...links.collapsed],
    moved: (x, y) => {
      const given = scene.vertices.find(x, y);
      const v = given < 0 ? -1 : rounded.moved(given);
      return v < 0 ? [x, y] : [vertices.xy[2 * v], vertices.xy[2 * v + 1]];
    },
  };
}

/** Knows one segment from each stored vertex. Any other is tested as if it were new. */
function settledAmong(stored: Iterable<Int32Array>, vertexCount: number): IsSettled {
  const onward = new Int32Array(vertexCount).fill(-1);
  for (const path of stored) for (let i = 1; i < path.length; i++) onward[path[i - 1]] = path[i];
  return (a, b) => a < onward.length && b < onward.length && (onward[a] === b || onward[b] === a);
}

function loansIn(
  patch: Patch,
  { threads, storedCount }: Scene,
  vertices: VertexTable,
  arrivals: readonly Arrival[] = [],
): LoansInScene {
  const loans: LoansInScene = new Map();
  const stored = [...new Set(threads.slice(0, storedCount).map((thread) => thread.feature))];
  for (const { feature, loans: all = [] } of [
    ...stored.map((id) => ({ feature: id, loans: patch.featureLinks.find(id)?.loans })),
    ...arrivals,
  ]) {
    const inScene = all
      .map(({ x, y, lender }): [number, number] => [vertices.find(x, y), lender])
      .filter(([v]) => v >= 0);
    if (all.length > 0) loans.set(feature, new Map(inScene));
  }
  return loans;
}

/** Beside points and the ends of lines, a node that has edges outside the view must stay. */
function pinVertices(patch: Patch, view: View, scene: Scene, noded: NodedLinework, paths: Scene["paths"]): Int32Array {
  const pinned = new IntList();
  scene.threads.forEach(({ kind }, p) => {
    if (kind === "point") pinned.push(paths.items[paths.start[p]]);
    if (kind === "line") pinLine(noded, p, pinned);
  });
  for (const { id, x, y, face } of nodesIn(patch, view)) {
    if (face === null && !view.stars.has(id)) pinned.push(noded.vertices.find(x, y));
  }
  return pinned.view();
}

/** Where nodes come or go, and the ends of each changed edge whose surroundings are not all in view. */
function changedPlaces(patch: Patch, view: View, nodes: NodeRow[], edges: EdgeRow[]): Box[] {
  const remaining = new Map(edges.map((edge) => [edge.id, edge.xy]));
  const isInView = (edge: EdgeRow): boolean =>
    edge.origin.every((id) => view.stars.has(id)) && edge.face.every((id) => id === 0 || view.open.has(id));
  const exposed = view.edges
    .map((id) => patch.edges.get(id))
    .filter((edge) => remaining.get(edge.id) !== edge.xy && !isInView(edge));
  const made = nodes.filter(({ id }) => !patch.nodes.knows(id));
  return [...made.map(({ x, y }) => boxOf([x, y])), ...exposed.map(({ xy }) => boxOf(xy, 0, 2))];
}

/** The boxes of the faces that may have been won from the universe, and so may hold islands that are not in view. */
function enclosures({ scene, plane, ids }: Worked, { fresh }: Correspondence): Box[] {
  const isShoreGone = scene.released.some((edge) => edge.face.includes(0));
  return ids.forebears.flatMap((olds, face) => {
    if (face === 0) return [];
    const isNew = listAt(plane.faces.halfEdges, face).some((h) => fresh.has(h >> 1));
    return olds.has(0) || (isNew && (olds.size === 0 || isShoreGone)) ? [ids.faceBox(face)] : [];
  });
}

/**
 * Follows the universe's side of the new edges to where it leaves the view.
 *
 * If it leaves only once, it comes back at the one place where it enters, and encloses nothing unseen: were that ring
 * a face, the ring round its outside would be whole in the view. If it leaves more often, the caller must walk on from
 * all exits in step. So of two long shores only the shorter is ever loaded.
 */
function looseEnds(edges: EdgeRow[], { fresh }: Correspondence): number[] {
  const byId = new Map(edges.map((edge) => [edge.id, edge]));
  const seen = new Set<number>();
  const exits: number[] = [];
  for (const first of [...fresh].map((e) => edges[e])) {
    for (const side of [0, 1].filter((s) => first.face[s] === 0)) {
      for (let id = directedId(first, side); !seen.has(id); ) {
        seen.add(id);
        const edge = byId.get(Math.abs(id));
        if (edge) id = edge.next[way(id)];
        else exits.push(id);
      }
    }
  }
  return exits.length > 1 ? exits : [];
}

/** Makes the patch what an outcome says. Returns whether that changed any primitive. */
export function apply(patch: Patch, view: View, outcome: Outcome): boolean {
  const nodeIds = nodesIn(patch, view).map(({ id }) => id);
  const changes = [
    replaceRows(patch.nodes, nodeIds, outcome.nodes, sameNode),
    replaceRows(patch.edges, view.edges, outcome.edges, sameEdge),
    replaceRows(patch.faces, view.open, outcome.faces, (a, b) => sameNumbers(a.features, b.features)),
  ];
  replaceRows(
    patch.featureLinks,
    [],
    outcome.featureLinks,
    (a, b) => sameNumbers(a.nodes, b.nodes) && sameLists(a.lines, b.lines) && sameLoans(a.loans, b.loans),
  );
  patch.counters = outcome.counters;
  return changes.includes(true);
}

function replaceRows<Row extends { id: number }>(
  table: Table<Row>,
  oldIds: Iterable<number>,
  rows: Row[],
  isSame: (a: Row, b: Row) => boolean,
): boolean {
  const gone = new Set(oldIds);
  const changed = rows.filter((row) => {
    const old = table.find(row.id);
    gone.delete(row.id);
    return !old || !isSame(old, row);
  });
  for (const id of gone) table.remove(id);
  for (const row of changed) table.put(row);
  return gone.size + changed.length > 0;
}
