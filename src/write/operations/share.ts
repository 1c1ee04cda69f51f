/**
 * Keeps neighbours in a free dataset neighbours. A computed vertex misses a slanted side by a little, and so every
 * feature along that side must be bent through it.
 */
import { type Box, boxOf } from "../../geometry/box.js";
import { side } from "../../geometry/orientation.js";
import { mapPaths, type Path, type Position, pathsOf, positions, type Shape } from "../../geometry/shape.js";
import { BoxTree } from "../../kernel/index/box-tree.js";
import { positionsOf } from "../../kernel/patch/own-shape.js";
import { sameLists } from "../../kernel/patch/rows.js";
import { grow } from "../../kernel/patch/zones.js";
import { fractionAlong, toFine, withinReach } from "../../kernel/planar/predicates.js";
import type { EditBuffer } from "../buffer/edit-buffer.js";
import { featuresIn } from "./free-features.js";

/** In cells: a side's ends are rounded before it is cut, and so is the cut. */
const REACH = 2;

/** Some positions, to be looked up by the segments that pass them. */
class Marks {
  private readonly tree: BoxTree;

  constructor(
    private readonly buffer: EditBuffer,
    private readonly marks: readonly Position[],
  ) {
    this.tree = new BoxTree(Float64Array.from(this.boxes().flat()));
  }

  boxes(): Box[] {
    return this.marks.map((mark) => grow(boxOf(mark), (REACH + 1) * this.buffer.start.dataset.resolution));
  }

  /** Those within reach of a segment, from its start to its end, each with how far along it is. */
  along(segment: Path): { mark: Position; share: number }[] {
    const { grid } = this.buffer.frame.book;
    const found: { mark: Position; share: number }[] = [];
    this.tree.search(...boxOf(segment), (i) => {
      const xy = Float64Array.from([...segment, ...this.marks[i]], (value) => toFine(grid.toCells(value)));
      if (withinReach(xy, 0, 1, 2, REACH)) found.push({ mark: this.marks[i], share: fractionAlong(xy, 0, 1, 2) });
    });
    return found.sort((a, b) => a.share - b.share);
  }
}

const segmentsOf = (path: Path): Path[] =>
  Array.from({ length: path.length / 2 - 1 }, (_, i) => path.slice(2 * i, 2 * i + 4));

function verticesOf(shapes: readonly (Shape | null)[]): Position[] {
  const all = shapes.flatMap(pathsOf).flatMap(positions);
  return [...new Map(all.map(([x, y]): [string, Position] => [`${x} ${y}`, [x, y]])).values()];
}

/**
 * Some features had the shapes `before`, and have those `after`. Each vertex that only one of the two lists has, and
 * that is still in use, is put into the sides that it misses. Requires: the buffer is redrawn.
 */
export async function shareVertices(
  buffer: EditBuffer,
  before: (Shape | null)[],
  after: (Shape | null)[],
): Promise<void> {
  const { patch } = buffer;
  const [was, is] = [before, after].map((shapes) => positionsOf(shapes.flatMap(pathsOf)));
  const changed = verticesOf([...before, ...after]).filter((vertex) => was(...vertex) !== is(...vertex));
  const shapesOf = (ids: number[]): (Shape | null)[] => ids.map((id) => patch.shapes.get(id).shape);
  const ids = await featuresIn(buffer, new Marks(buffer, changed).boxes());
  const near = shapesOf(ids).flatMap(pathsOf);
  const isUsed = positionsOf(near);
  const used = new Marks(
    buffer,
    changed.filter((vertex) => isUsed(...vertex)),
  );
  const missed = [...near, ...before.flatMap(pathsOf)]
    .flatMap(segmentsOf)
    .flatMap((xy) =>
      used.along(xy).flatMap(({ mark }) => (side(xy[0], xy[1], xy[2], xy[3], ...mark) === 0 ? [] : [mark])),
    );
  if (missed.length === 0) return;

  // A side that is bent must also go through each vertex that was exactly on it.
  const misses = new Marks(buffer, missed);
  const isBent = (segment: Path): boolean => misses.along(segment).length > 0;
  const bent = near.flatMap(segmentsOf).filter(isBent);
  const all = new Marks(
    buffer,
    verticesOf(
      shapesOf(
        await featuresIn(
          buffer,
          bent.map((segment) => boxOf(segment)),
        ),
      ),
    ),
  );
  const onward = (segment: Path): number[] => [
    ...(isBent(segment) ? all.along(segment) : []).flatMap(({ mark, share }) => (share > 0 && share < 1 ? mark : [])),
    ...segment.slice(2),
  ];
  for (const { id, shape } of ids.map((feature) => patch.shapes.get(feature))) {
    const joined = shape && mapPaths(shape, (path) => [...path.slice(0, 2), ...segmentsOf(path).flatMap(onward)]);
    if (!sameLists(pathsOf(joined), pathsOf(shape))) patch.shapes.put({ id, shape: joined });
  }
  await buffer.redraw();
}
