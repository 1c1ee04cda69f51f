import {
  emptyShape,
  mapPaths,
  type Position,
  pathsOf,
  pathThrough,
  positions,
  type Shape,
} from "../../geometry/shape.js";
import { ShapeList } from "../../geometry/shape-list.js";
import { ownShape } from "../../kernel/patch/own-shape.js";
import { cellOf } from "../../kernel/planar/predicates.js";
import { findInvalidity } from "../../kernel/planar/validity.js";
import type { EditBuffer } from "../buffer/edit-buffer.js";
import { PLANAR_WRITER } from "../storage/planar.js";
import { replaceShapes } from "./replace.js";
import { shareVertices } from "./share.js";

/**
 * Lets a free dataset use an operation that needs primitives: some of its features are structured in memory, and
 * those that the work makes or reshapes are taken back. Their vertices, and the `exact` ones, keep every digit.
 */
export async function throughComplex(
  buffer: EditBuffer,
  ids: readonly number[],
  work: (scratch: EditBuffer) => Promise<void>,
  exact: readonly Position[] = [],
): Promise<void> {
  const { patch, identities } = buffer;
  buffer.carryHeightsAndCurves();
  const scratch = buffer.scratch(PLANAR_WRITER);
  const olds = ids.map((id) => buffer.withHeightsAndCurves(id));
  const shapes = new ShapeList(olds);
  const arrivals = ids.flatMap((id, i) => {
    const shape = shapes.get(i);
    scratch.patch.featureLinks.load({ id, nodes: [], lines: [], loans: [] });
    scratch.patch.shapes.load({ id, shape: shape && emptyShape(shape.type) });
    return shape
      ? [{ feature: id, shape: scratch.frame.shapeToCells(shape), isInvalid: !!findInvalidity(shapes, i) }]
      : [];
  });
  await replaceShapes(scratch, [], arrivals, { isVerbatim: true, isRestored: true });
  await scratch.redraw();
  await work(scratch);
  await scratch.redraw();

  const cell = (xy: number[]): string =>
    String(xy.slice(0, 2).map((value) => cellOf(scratch.frame.grid.toCells(value))));
  const digits = new Map(
    [...exact, ...olds.flatMap(pathsOf).flatMap(positions)].map((xy) => [cell(xy), xy.slice(0, 2)]),
  );
  const restore = ([x, y, ...z]: number[]): number[] => [
    ...(digits.get(`${x},${y}`) ?? scratch.frame.position(x, y)),
    ...z,
  ];
  const toWorld = (shape: Shape | null): Shape | null =>
    shape && mapPaths(shape, (path) => pathThrough(positions(path).map(restore)));
  const [before, after]: (Shape | null)[][] = [[], []];
  for (const id of scratch.patch.shapes.ids()) {
    const isTaken = identities.find(id) && (scratch.reshaped.has(id) || !patch.shapes.knows(id));
    if (isTaken || !identities.find(id)) before.push(patch.shapes.find(id)?.shape ?? null);
    if (!identities.find(id)) for (const table of [patch.featureLinks, patch.shapes]) table.remove(id);
    if (!isTaken) continue;
    patch.featureLinks.put({ id, nodes: [], lines: [], loans: [] });
    const shape = toWorld(
      ownShape({ shape: scratch.withHeightsAndCurves(id), loans: scratch.patch.featureLinks.get(id).loans }),
    );
    if (shape) await replaceShapes(buffer, [], [{ feature: id, shape }], { isRestored: true });
    else patch.shapes.put({ id, shape });
    after.push(shape);
    buffer.reshaped.add(id);
    if (scratch.collapsed.has(id)) buffer.collapsed.set(id, toWorld(scratch.collapsed.get(id) ?? null));
  }
  patch.counters.feature = scratch.patch.counters.feature;
  for (const what of scratch.frame.dropped) buffer.frame.dropped.add(what);
  for (const [id, at] of scratch.leftBehind) buffer.leftBehind.set(id, scratch.frame.position(...at));
  await buffer.redraw();
  await shareVertices(buffer, before, after);
}
