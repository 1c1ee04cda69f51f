/** The refusals of primitive operations, which change no topology beyond their name. */

import { boxOf } from "../../../geometry/box.js";
import type { Position } from "../../../geometry/shape.js";
import { distanceWithin, findObstacle, nodeNear, type Obstacle } from "../../../kernel/patch/obstacles.js";
import { nodesIn } from "../../../kernel/patch/reconcile.js";
import type { EdgeRow, NodeRow } from "../../../kernel/patch/rows.js";
import type { View } from "../../../kernel/patch/zones.js";
import { TopostoreError } from "../../../problems/problem.js";
import type { EditBuffer } from "../../../write/buffer/edit-buffer.js";

const HINTS: Record<Obstacle["code"], string> = {
  "nodes-coincide": "Use the node that is there, or keep clear of it.",
  "node-on-edge": "Keep clear of it, or put a node on the edge with splitEdge.",
  "edge-not-simple": "Draw it so that it has length and does not meet itself.",
  "edges-cross": "Keep clear of it, or insert a feature, which is joined to whatever it meets.",
};

/** What is about to be made has an id below 1. */
export function obstructed(buffer: EditBuffer, { code, nodes, edges, at }: Obstacle): TopostoreError {
  const name =
    (kind: string) =>
    (id: number): string =>
      id > 0 ? `${kind}:${id}` : `the new ${kind}`;
  const [a, b] = [...nodes.map(name("node")), ...edges.map(name("edge"))];
  const messages = {
    "nodes-coincide": `${a} and ${b} would be at one position`,
    "node-on-edge": `${a} would lie on ${b}`,
    "edge-not-simple": `${a} would cross or touch itself`,
    "edges-cross": `${a} and ${b} would meet away from their ends`,
  };
  const subjects = [a, b].filter((subject) => subject?.includes(":"));
  return new TopostoreError(code, messages[code], {
    subjects,
    location: buffer.frame.position(...at),
    hint: HINTS[code],
  });
}

/** Refuses if the primitives in view, with some that are about to be made, are not disjoint. */
export function checkClear(buffer: EditBuffer, view: View, made: { nodes?: NodeRow[]; edges?: EdgeRow[] } = {}): void {
  const { patch } = buffer;
  const edges = [...view.edges.map((id) => patch.edges.get(id)), ...(made.edges ?? [])];
  const obstacle = findObstacle(
    [...nodesIn(patch, view), ...(made.nodes ?? [])],
    edges,
    boxOf(view.zones.boxes.flat()),
  );
  if (obstacle) throw obstructed(buffer, obstacle);
}

/** The node within reach of a position, if there is one. Refuses a position that is only within reach of an edge. */
export function nodeAt(buffer: EditBuffer, view: View, at: Position): NodeRow | undefined {
  const { patch, frame } = buffer;
  const node = nodeNear(nodesIn(patch, view), at, frame.reach);
  const edge = node
    ? undefined
    : view.edges.find((id) => distanceWithin(patch.edges.get(id).xy, at, frame.reach) < Infinity);
  if (edge !== undefined) throw obstructed(buffer, { code: "node-on-edge", nodes: [0], edges: [edge], at });
  return node;
}

export function topologyChanged(buffer: EditBuffer, subject: string, at: Position): TopostoreError {
  return new TopostoreError(
    "topology-changed",
    `${subject} would jump over a node or an island, or turn a face inside out`,
    {
      subjects: [subject],
      location: buffer.frame.position(...at),
      hint: "Move what is in the way first, or update the features' geometry instead.",
    },
  );
}
