/** The refusals of moveNode, which keeps the topology, and of moveVertex, which keeps each feature valid. */
import { boxOf } from "../../../geometry/box.js";
import { pathLength } from "../../../geometry/measures.js";
import { ringSense } from "../../../geometry/orientation.js";
import { lineShape, type Shape } from "../../../geometry/shape.js";
import { ShapeList } from "../../../geometry/shape-list.js";
import { flatten } from "../../../kernel/heights/drape.js";
import { findObstacle } from "../../../kernel/patch/obstacles.js";
import { nodesIn } from "../../../kernel/patch/reconcile.js";
import { type EdgeRow, type NodeRow, reversed, sameNumbers, way } from "../../../kernel/patch/rows.js";
import { type Shift, shiftedLines, shiftedShape } from "../../../kernel/patch/shift.js";
import type { View } from "../../../kernel/patch/zones.js";
import { findInvalidity } from "../../../kernel/planar/validity.js";
import { type Problem, problem, TopostoreError } from "../../../problems/problem.js";
import type { EditBuffer } from "../../../write/buffer/edit-buffer.js";
import { obstructed, topologyChanged } from "./clearance.js";
import { linesStoppingAt } from "./placements.js";

/** Refuses a shift that would leave a polygon invalid or inside out, or a line without length. */
export async function checkShapesAfter(buffer: EditBuffer, shift: Shift): Promise<void> {
  await buffer.loader.loadShapes([...shift.features]);
  for (const id of shift.features) {
    const { shape } = buffer.patch.shapes.get(id);
    const fault = shape && faultAfter(buffer, id, shape, shiftedShape(shape, [shift]));
    if (!fault) continue;
    throw new TopostoreError(fault.code, fault.message, {
      ...fault,
      location: fault.location ?? buffer.frame.position(...shift.to),
      hint: "Move the corner less far, or update the feature with a new geometry.",
    });
  }
}

/** What is wrong with a feature's shape once corners of it have moved, if anything. */
export function faultAfter(buffer: EditBuffer, id: number, before: Shape, after: Shape): Problem | undefined {
  const moved = flatten(after);
  const invalidity = findInvalidity(new ShapeList([buffer.frame.shapeToWorld(moved)]), 0);
  const rings = before.polygons.flat();
  const fault = invalidity
    ? `be invalid: ${invalidity.reason}`
    : moved.polygons.flat().some((ring, i) => ringSense(ring) !== ringSense(rings[i]))
      ? "turn inside out"
      : moved.lines.some((line) => pathLength(line) === 0) && "have a line of no length";
  const name = buffer.nameOf(id);
  const details = { subjects: name ? [name] : [], location: invalidity?.location };
  return fault ? problem("invalid-geometry", `${name ?? "a placed edge"} would ${fault}`, details) : undefined;
}

/**
 * Compares the complex after a moveNode with the one before. Crossings may slide along a side. Where something only
 * stands on a side or touches it, the two come apart, and so the edges at that **loose** node may change.
 */
export class TopologyGuard {
  private readonly nodes: NodeRow[];
  private readonly edges: EdgeRow[];
  private readonly lines: Map<number, number[]>;
  /** For each loose node, how many nodes may take its place. */
  private readonly loose = new Map<number, number>();

  constructor(
    private readonly buffer: EditBuffer,
    private readonly view: View,
    private readonly shift: Shift,
    private readonly node: NodeRow,
  ) {
    const { patch } = buffer;
    this.nodes = nodesIn(patch, view);
    this.edges = view.edges.map((id) => patch.edges.get(id));
    this.lines = shiftedLines(patch, shift);
    for (const { edges, passed } of shift.sides) {
      passed.forEach(({ id }, i) => {
        if (!this.isCrossing(id, edges[i], edges[i + 1]))
          this.loose.set(id, Math.max(1, patch.edgesAtNode.of(id).length - 2));
      });
    }
  }

  /** Requires: the shift has been carried out, and nothing else since the operation began. */
  check(): void {
    if (this.keepsNodes() && this.keepsEdges() && (this.loose.size > 0 || this.buffer.patch.faces.journal.size === 0))
      return;
    throw this.refusal();
  }

  /** Whether a node between two directed edges of a side has just one more edge on either hand, of the same features. */
  private isCrossing(node: number, arriving: number, leaving: number): boolean {
    const { buffer } = this;
    const { patch } = buffer;
    const next = (id: number): number => patch.edges.get(Math.abs(id)).next[way(id)];
    const [left, right] = [next(arriving), next(-leaving)];
    const [a, b] = [left, right].map((id) => String(patch.usersOf(patch.edges.get(Math.abs(id))).sort()));
    const isAlone = patch.featuresOnNode.of(node).length + linesStoppingAt(buffer, node).length === 0;
    return (
      isAlone &&
      left !== leaving &&
      next(-left) === leaving &&
      next(-right) === -arriving &&
      right !== -arriving &&
      a === b
    );
  }

  private keepsNodes(): boolean {
    const { nodes } = this.buffer.patch;
    let room = [...this.loose.values()].reduce((sum, count) => sum + count, 0);
    return [...nodes.journal].every(([id, before]) => {
      const after = nodes.find(id);
      if (!before || !after) return this.loose.has(id) || (!before && (!after || --room >= 0));
      return this.loose.has(id) || this.isSameFace(before.face, after.face);
    });
  }

  private keepsEdges(): boolean {
    const { edges } = this.buffer.patch;
    const isFree = (edge: EdgeRow | undefined): boolean => !edge || edge.origin.some((id) => this.loose.has(id));
    return [...edges.journal].every(([id, before]) => {
      const after = edges.find(id);
      if (!before) return !after || this.loose.size > 0;
      const keeps = (side: number): boolean =>
        !!after &&
        this.isSameFace(before.face[side], after.face[side]) &&
        (before.next[side] === after.next[side] || isFree(edges.earlier(Math.abs(before.next[side]))));
      return isFree(before) || (keeps(0) && keeps(1) && sameNumbers(before.origin, after?.origin ?? []));
    });
  }

  /** Faces that a loose node has kept apart may have become one, so then only their features are compared. */
  private isSameFace(before: number | null, after: number | null): boolean {
    const { faces } = this.buffer.patch;
    if (this.loose.size === 0 || before === null || after === null) return before === after;
    return sameNumbers(faces.earlier(before)?.features ?? [], faces.get(after).features);
  }

  /** Names what the new sides run into, if they do. What crosses them already is left out. */
  private refusal(): TopostoreError {
    const { buffer, shift, node } = this;
    const passed = new Set(shift.sides.flatMap((side) => side.passed.map(({ id }) => id)));
    const [x, y] = shift.to;
    const nodes = this.nodes.flatMap((row) => (passed.has(row.id) ? [] : row.id === node.id ? { ...row, x, y } : row));
    const others = this.edges.filter(({ id, origin }) => !this.lines.has(id) && !origin.some((end) => passed.has(end)));
    const drawn = new Map<number, EdgeRow>();
    for (const { edges } of shift.sides) {
      const [first, last] = [edges[0], edges[edges.length - 1]];
      const line = edges.flatMap((id) => (id > 0 ? this.lines.get(id) : reversed(this.lines.get(-id) ?? [])) ?? []);
      const row = buffer.patch.edges.earlier(Math.abs(last)) as EdgeRow;
      const origin: [number, number] = [node.id, row.origin[way(-last)]];
      // A loop leaves the node twice, and is drawn once.
      if (origin[1] !== node.id || !drawn.has(row.id))
        drawn.set(Math.abs(first), { ...row, id: Math.abs(first), origin, xy: flatten(lineShape(line)).lines[0] });
    }
    const obstacle = findObstacle(nodes, [...others, ...drawn.values()], boxOf(this.view.zones.boxes.flat()));
    const repeated = shift.sides.find(({ fresh }) => pathLength(fresh) === 0);
    if (obstacle) return obstructed(buffer, obstacle);
    return repeated
      ? obstructed(buffer, { code: "edge-not-simple", nodes: [], edges: [Math.abs(repeated.edges[0])], at: shift.to })
      : topologyChanged(buffer, `node:${node.id}`, shift.to);
  }
}
