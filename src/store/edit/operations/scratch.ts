import { emptyShape, type Shape } from "../../../geometry/shape.js";
import { ShapeList } from "../../../geometry/shape-list.js";
import { findInvalidity } from "../../../kernel/validity.js";
import type { Draft } from "../draft.js";
import { replaceShapes } from "./replace.js";

/**
 * Lets a free dataset use an operation that needs primitives: some of its features are structured in memory, and
 * those that the work makes or reshapes are taken back. Only they are rounded to the grid.
 */
export async function throughComplex(
  draft: Draft,
  ids: readonly number[],
  work: (scratch: Draft) => Promise<void>,
): Promise<void> {
  const { patch, identities } = draft;
  draft.dress();
  const scratch = draft.scratch();
  const shapes = new ShapeList(ids.map((id) => draft.dressed(id)));
  const arrivals = ids.flatMap((id, i) => {
    const shape = shapes.get(i);
    scratch.patch.makeUps.load({ id, nodes: [], lines: [], loans: [] });
    scratch.patch.shapes.load({ id, shape: shape && emptyShape(shape.type) });
    return shape
      ? [{ feature: id, shape: scratch.frame.shapeToCells(shape), isInvalid: !!findInvalidity(shapes, i) }]
      : [];
  });
  await replaceShapes(scratch, [], arrivals, { isVerbatim: true, isRestored: true });
  await scratch.settle();
  await work(scratch);
  await scratch.settle();

  const toWorld = (shape: Shape | null): Shape | null => shape && scratch.frame.shapeToWorld(shape);
  for (const id of scratch.patch.shapes.ids()) {
    if (!identities.find(id)) for (const table of [patch.makeUps, patch.shapes]) table.remove(id);
    else if (scratch.reshaped.has(id) || !patch.shapes.knows(id)) {
      patch.makeUps.put({ id, nodes: [], lines: [], loans: [] });
      const shape = toWorld(scratch.dressed(id));
      if (shape) await replaceShapes(draft, [], [{ feature: id, shape }], { isRestored: true });
      else patch.shapes.put({ id, shape });
      draft.reshaped.add(id);
      if (scratch.collapsed.has(id)) draft.collapsed.set(id, toWorld(scratch.collapsed.get(id) ?? null));
    }
  }
  patch.counters.feature = scratch.patch.counters.feature;
  for (const what of scratch.frame.dropped) draft.frame.dropped.add(what);
}
