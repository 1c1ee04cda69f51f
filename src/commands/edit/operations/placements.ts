/** The operations that place nodes and edges which no feature needs, and take them away again. */

import { boxOf } from "../../../geometry/box.js";
import { lineShape, ordinatesOf, type Path, type Position, pointShape, type Shape } from "../../../geometry/shape.js";
import { distanceWithin, nodeNear } from "../../../kernel/patch/obstacles.js";
import { type EdgeRow, type Loan, way } from "../../../kernel/patch/rows.js";
import { boxesAlong } from "../../../kernel/patch/zones.js";
import { TopostoreError } from "../../../problems/problem.js";
import { listSome } from "../../../problems/wording.js";
import type { Op, Point } from "../../../requests/changeset.js";
import { malformed } from "../../../requests/validate.js";
import type { EditBuffer } from "../../../write/buffer/edit-buffer.js";
import type { Neighbourhood } from "../../../write/buffer/neighbourhood.js";
import { requireEdge, requireNode, startOf } from "../../../write/conflicts.js";
import { replaceShapes } from "../../../write/operations/replace.js";
import { checkClear, nodeAt, obstructed, topologyChanged } from "./clearance.js";
import { joinLines } from "./merge.js";

const isPlacement = (buffer: EditBuffer, id: number): boolean => buffer.identities.get(id).layer === null;

const place = (buffer: EditBuffer, neighbourhood: Neighbourhood, shape: Shape, reach = 0): Promise<unknown> =>
  neighbourhood.rebuild({ arrivals: [{ feature: buffer.place(shape.type).id, shape }], reach });

function flatPoint({ frame }: EditBuffer, point: Point): Position {
  if (point.length > 2) frame.dropped.add("z");
  return frame.point(point, "point");
}

export async function addNode(buffer: EditBuffer, { point }: Op<"addNode">): Promise<void> {
  const at = flatPoint(buffer, point);
  const neighbourhood = await buffer.neighbourhood([boxOf(at)]);
  const node = nodeAt(buffer, await neighbourhood.view(), at);
  if (node) throw obstructed(buffer, { code: "nodes-coincide", nodes: [0, node.id], edges: [], at });
  await place(buffer, neighbourhood, pointShape(at));
}

export async function addEdge(buffer: EditBuffer, { geometry }: Op<"addEdge">): Promise<void> {
  const { shape, xy: given } = buffer.frame.line(geometry, "geometry");
  for (const ordinate of ordinatesOf(shape)) buffer.frame.dropped.add(ordinate);
  buffer.curves.offer(shape.sections);
  const neighbourhood = await buffer.neighbourhood(boxesAlong(given));
  const view = await neighbourhood.view();
  const tips = [given.slice(0, 2), given.slice(-2)] as Position[];
  const isRing = String(tips[0]) === String(tips[1]);
  const [start, end] = tips.map(
    ([x, y], i) => nodeAt(buffer, view, [x, y]) ?? { id: isRing ? 0 : -i, x, y, face: null, computed: false },
  );
  const inner = given.slice(2, -2);
  const isAt = (xy: Path, { x, y }: { x: number; y: number }): boolean => xy[0] === x && xy[1] === y;
  const xy = [
    start.x,
    start.y,
    ...inner.slice(isAt(inner, start) ? 2 : 0, isAt(inner.slice(-2), end) ? -2 : undefined),
    end.x,
    end.y,
  ];
  if (start.id === end.id && xy.length < 8)
    throw obstructed(buffer, { code: "edge-not-simple", nodes: [], edges: [0], at: tips[0] });
  checkClear(buffer, view, { edges: [{ id: 0, origin: [start.id, end.id], face: [0, 0], next: [0, 0], xy }] });
  await place(buffer, neighbourhood, lineShape(xy));
}

export async function splitEdge(buffer: EditBuffer, { edge: id, point }: Op<"splitEdge">): Promise<void> {
  const { patch, frame } = buffer;
  const edge = await requireEdge(buffer, id);
  const at = flatPoint(buffer, point);
  const neighbourhood = await buffer.neighbourhood([boxOf(at)]);
  if (distanceWithin(edge.xy, at, buffer.curves.isOnCurve(at) ? frame.slack : frame.reach) === Infinity)
    throw malformed(
      `"point" is not on edge:${id}`,
      "Give a position within 0.1 mm of it, or within the dataset's tolerance.",
    );
  const end = nodeNear(
    edge.origin.map((node) => patch.nodes.get(node)),
    at,
    frame.reach,
  );
  if (end) throw obstructed(buffer, { code: "nodes-coincide", nodes: [0, end.id], edges: [], at });
  await place(buffer, neighbourhood, pointShape(at), frame.reach);
  const changed = [...patch.edges.journal]
    .filter(([edgeId, before]) => before?.xy !== patch.edges.find(edgeId)?.xy)
    .map(([edgeId]) => edgeId);
  // On a coarse grid, the bend at the new node could draw in something else.
  if (changed.length !== 2 || !changed.includes(id) || patch.faces.journal.size > 0)
    throw topologyChanged(buffer, `edge:${id}`, at);
}

export async function healEdges(buffer: EditBuffer, { edges: ids }: Op<"healEdges">): Promise<void> {
  const { patch } = buffer;
  const [a, b] = [await requireEdge(buffer, ids[0]), await requireEdge(buffer, ids[1])];
  const subjects = ids.map((id) => `edge:${id}`);
  const shared = a.id === b.id ? [] : a.origin.filter((node) => b.origin.includes(node));
  for (const node of shared) await requireNode(buffer, node);
  const isLoop = ({ origin }: EdgeRow): boolean => origin[0] === origin[1];
  const joints = shared.filter((node) => patch.edgesAtNode.of(node).length === 2 && !isLoop(a) && !isLoop(b));
  if (joints.length === 0) {
    const fault =
      shared.length === 0 ? "are not two edges that share a node" : `are not the only edges at node:${shared[0]}`;
    throw new TopostoreError("cannot-heal", `${subjects.join(" and ")} ${fault}`, {
      subjects,
      location: startOf(buffer, a),
      hint: "Name two edges that meet end to end, with no other edge there.",
    });
  }
  const holders = (node: number): number[] => [...patch.featuresOnNode.of(node), ...linesStoppingAt(buffer, node)];
  const joint = joints.find((node) => holders(node).every((id) => isPlacement(buffer, id))) ?? joints[0];
  const held = [...new Set(holders(joint))];
  checkUnneeded(buffer, joint, held);
  const { x, y } = patch.nodes.get(joint);
  const neighbourhood = await buffer.neighbourhood([boxOf([x, y])]);
  const featureLinks = held.map((id) => patch.featureLinks.get(id));
  for (const { lines } of featureLinks) for (const id of lines.flat()) await requireEdge(buffer, Math.abs(id));
  for (const id of held) buffer.remove(id);
  for (const line of joinLines(
    patch,
    featureLinks.map(({ lines }) => lines),
  ))
    placeAlong(
      buffer,
      line,
      featureLinks.flatMap(({ loans }) => loans),
    );
  await neighbourhood.rebuild({});
  if (patch.nodes.find(joint)) {
    throw new TopostoreError("cannot-heal", `node:${joint} marks where a placed edge ends`, {
      subjects,
      location: buffer.frame.position(x, y),
      hint: "Remove that edge instead.",
    });
  }
}

/** The lines that end or turn back at a node. */
export function linesStoppingAt({ patch }: EditBuffer, node: number): number[] {
  const edges = patch.edgesAtNode.of(node).map((id) => patch.edges.get(id));
  const leaves = (id: number): boolean =>
    edges.some((edge) => edge.id === Math.abs(id) && edge.origin[way(id)] === node);
  const stops = (ids: readonly number[]): boolean =>
    leaves(ids[0]) || leaves(-ids[ids.length - 1]) || ids.some((id, i) => ids[i - 1] === -id && leaves(id));
  return edges
    .flatMap(({ id }) => patch.featuresOnEdge.of(id))
    .filter((feature) => patch.featureLinks.get(feature).lines.some(stops));
}

function placeAlong(buffer: EditBuffer, line: readonly number[], loans: readonly Loan[]): void {
  if (line.length > 0)
    buffer.patch.featureLinks.put({ id: buffer.place("LineString").id, nodes: [], lines: [line], loans });
}

function checkUnneeded(buffer: EditBuffer, id: number, users: number[]): void {
  const names = users.flatMap((user) => buffer.nameOf(user) ?? []);
  if (names.length === 0) return;
  const { x, y } = buffer.patch.nodes.get(id);
  throw new TopostoreError("node-in-use", `node:${id} is needed by ${listSome(names)}`, {
    subjects: [`node:${id}`, ...names],
    location: buffer.frame.position(x, y),
    hint: "Change or delete that feature instead.",
  });
}

export async function removeNode(buffer: EditBuffer, { node: id }: Op<"removeNode">): Promise<void> {
  const { patch, frame } = buffer;
  const { x, y } = await requireNode(buffer, id);
  const edges = patch.edgesAtNode.of(id).map((edge) => `edge:${edge}`);
  if (edges.length > 0) {
    throw new TopostoreError("node-in-use", `node:${id} bounds ${listSome(edges)}`, {
      subjects: [`node:${id}`, ...edges],
      location: frame.position(x, y),
      hint: "Remove those edges first. To join two of them, use healEdges.",
    });
  }
  const users = patch.featuresOnNode.of(id);
  checkUnneeded(buffer, id, users);
  await replaceShapes(buffer, users, []);
  for (const user of users) buffer.remove(user);
}

export async function removeEdge(buffer: EditBuffer, { edge: id }: Op<"removeEdge">): Promise<void> {
  const { patch } = buffer;
  const edge = await requireEdge(buffer, id);
  const neighbourhood = await buffer.neighbourhood(boxesAlong(edge.xy));
  await neighbourhood.view();
  const users = [...new Set(patch.usersOf(edge))];
  const names = users.flatMap((user) => buffer.nameOf(user) ?? []);
  if (names.length > 0) {
    throw new TopostoreError("edge-in-use", `edge:${id} is needed by ${listSome(names)}`, {
      subjects: [`edge:${id}`, ...names],
      location: startOf(buffer, edge),
      hint: "Merge, change or delete those features instead.",
    });
  }
  for (const { id: user, lines, loans } of users.map((placement) => patch.featureLinks.get(placement))) {
    buffer.remove(user);
    const rests: number[][] = [[]];
    for (const directed of lines[0])
      Math.abs(directed) === id ? rests.push([]) : rests[rests.length - 1].push(directed);
    for (const rest of rests) placeAlong(buffer, rest, loans);
  }
  await neighbourhood.rebuild({ departure: { lenders: new Set(), linework: [] } });
}
