/** Puts the nodes, edges and faces that a buffer has changed into its difference. */

import { type Box, boxOf } from "../../geometry/box.js";
import { pointShape, polygonShape } from "../../geometry/shape.js";
import { directedId, sameNode, sameNumbers } from "../../kernel/patch/rows.js";
import type { Table } from "../../kernel/patch/table.js";
import type { Difference } from "./difference.js";

const GONE = { node: "goneNodes", edge: "goneEdges", face: "goneFaces" } as const;

export function diffPrimitives(difference: Difference): void {
  diffNodes(difference);
  diffEdges(difference);
  diffFaces(difference);
}

function* changesIn<Row extends { id: number }>(
  table: Table<Row>,
): Generator<[id: number, before: Row | undefined, after: Row | undefined]> {
  for (const [id, before] of table.stored) if (before !== table.find(id)) yield [id, before, table.find(id)];
}

function note(
  difference: Difference,
  kind: "node" | "edge" | "face",
  id: number,
  before: unknown,
  after: unknown,
  box: Box | undefined,
): void {
  difference.writeSet[`${kind}s`].push(id);
  if (!after) difference.add(GONE[kind], id);
  if (box) difference.writeSet.boxes.push(box);
  if (box) difference.result.primitives[`${kind}s`][!before ? "created" : after ? "updated" : "deleted"].push(id);
}

function diffNodes(difference: Difference): void {
  for (const [bufferId, before, after] of changesIn(difference.buffer.patch.nodes)) {
    if (before && after && sameNode(before, after)) continue;
    const id = difference.id("node", bufferId);
    const { x, y } = after ?? before ?? { x: 0, y: 0 };
    note(difference, "node", id, before, after, after && before?.x === x && before.y === y ? undefined : [x, y, x, y]);
    if (after)
      difference.add("nodes", {
        id,
        face: after.face && difference.id("face", after.face),
        computed: after.computed,
        span: difference.primitive(pointShape([x, y])),
      });
  }
}

function diffEdges(difference: Difference): void {
  const { curves } = difference.buffer;
  const draw = curves.edgeDrawer();
  for (const [bufferId, before, after] of changesIn(difference.buffer.patch.edges)) {
    const id = difference.id("edge", bufferId);
    const isSame =
      before &&
      after &&
      sameNumbers(before.xy, after.xy) &&
      sameNumbers(before.origin, after.origin) &&
      !curves.recurved.has(bufferId);
    const sides = [0, 1].filter((side) =>
      (["origin", "face", "next"] as const).some((column) => before?.[column][side] !== after?.[column][side]),
    );
    if (isSame && sides.length === 0) continue;
    note(
      difference,
      "edge",
      id,
      before,
      after,
      isSame ? undefined : boxOf([...boxOf((before ?? after)?.xy ?? []), ...boxOf((after ?? before)?.xy ?? [])]),
    );
    if (!after) continue;
    const [start_node, end_node] = after.origin.map((node) => difference.id("node", node));
    if (!isSame) difference.add("edges", { id, start_node, end_node, ...difference.drawn(draw(after.xy)) });
    for (const side of sides) {
      const [directed, next] = [directedId(after, side), after.next[side]].map((edge) => difference.id("edge", edge));
      difference.add("directedEdges", {
        id: directed,
        origin: side ? end_node : start_node,
        face: difference.id("face", after.face[side]),
        next,
      });
    }
  }
}

function diffFaces(difference: Difference): void {
  for (const [bufferId, before, after] of changesIn(difference.buffer.patch.faces)) {
    const face = difference.id("face", bufferId);
    const [was, is] = [before?.features ?? [], after?.features ?? []];
    if (after && !after.polygon && sameNumbers(was, is)) continue;
    note(difference, "face", face, before, after, after?.polygon && boxOf(after.polygon[0]));
    if (!after) difference.result.primitives.faces.deleted.push(face);
    if (after?.polygon) difference.add("faces", { id: face, span: difference.primitive(polygonShape(after.polygon)) });
    for (const feature of was) if (!is.includes(feature)) difference.add("goneFeatureFaces", { feature, face });
    for (const feature of is)
      if (!was.includes(feature)) difference.add("featureFaces", { feature: difference.id("feature", feature), face });
  }
}
