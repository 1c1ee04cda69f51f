/**
 * Sorts features into tiles.
 *
 * A feature that lies well inside a tile belongs to that, and no other sees it. Every other feature belongs to the **seam**,
 * and each tile gets a **piece** of it: the segments whose boxes come near the tile, whole.
 */
import { type Box, boxOf } from "../../geometry/box.js";
import type { CurveBook } from "../../geometry/curves/curve-book.js";
import { type Grid, UNIT_GRID } from "../../geometry/grid.js";
import { SHELL, STRETCH } from "../../geometry/shape-list.js";
import { toFine } from "../planar/predicates.js";
import type { Lot } from "./lot.js";
import { boxAround, type Tiling, visitTiles } from "./tiling.js";

/** In cells. Rounding moves nothing by more than two, and noding keeps each segment within its box. */
export const MARGIN = 8;

/** Both coordinates of the vertex that stands for what a piece leaves out of a path, so that the path is still one. */
export const GAP = Infinity;

export interface Sorted {
  tiles: Map<number, Lot>;
  seam: Lot;
  /** Whether every vertex is at the centre of a cell. */
  isOnGrid: boolean;
}

/** With curves, a tile must also see those that pass within their tolerance. */
export function sortIntoTiles(lot: Lot, tiling: Tiling, book: CurveBook, hasCurves: boolean): Sorted {
  const grid = lot.snapped ? UNIT_GRID : book.grid;
  const margin = MARGIN + (hasCurves ? 4 * book.grid.toCells(book.reach) : 0);
  const { lines } = lot;
  const tiles = new Map<number, Lot>();
  const seam = lot.emptied();
  const lotOf = (tile: number): Lot => tiles.get(tile) ?? (tiles.set(tile, lot.emptied()).get(tile) as Lot);
  const [paths, vertices] = [lines.firstPath.data, lines.firstVertex.data];
  const met: number[] = [];
  const meet = (tile: number): void => void met.push(tile);
  for (let f = 0; f < lot.length; f++) {
    const [west, south, east, north] = boxOf(lines.xy.data, 2 * vertices[paths[f]], 2 * vertices[paths[f + 1]]);
    met.length = 0;
    if (west <= east) visitTiles(tiling.cuts, inCells(grid, west, south, east, north, margin), meet);
    (met.length < 2 ? lotOf(met[0] ?? 0) : seam).copy(lot, f);
    if (met.length < 2) continue;
    const sections = lines.sections.get(f);
    for (const tile of addPieces(lot, f, lotOf, { tiling, grid, margin })) {
      const target = lotOf(tile);
      const box = tiling.boxes[tile].map((cell) => book.grid.fromCells(cell)) as Box;
      if (sections) target.lines.sections.set(target.length, book.within(sections, box));
      target.endPiece(lot.ids.data[f]);
    }
  }
  return { tiles, seam, isOnGrid: isOnGrid(lines.xy.view(), grid) };
}

const inCells = (grid: Grid, ax: number, ay: number, bx: number, by: number, margin: number): Box =>
  boxAround(grid.toCells(ax), grid.toCells(ay), grid.toCells(bx), grid.toCells(by), margin);

function isOnGrid(xy: Float64Array, grid: Grid): boolean {
  for (let i = 0; i < xy.length; i++) if (!Number.isInteger(toFine(grid.toCells(xy[i])))) return false;
  return true;
}

/** Returns the tiles that have got paths. */
function addPieces(
  { lines }: Lot,
  f: number,
  lotOf: (tile: number) => Lot,
  { tiling, grid, margin }: { tiling: Tiling; grid: Grid; margin: number },
): Set<number> {
  const touched = new Set<number>();
  for (let p = lines.firstPath.data[f]; p < lines.firstPath.data[f + 1]; p++) {
    const xy = lines.path(p);
    const last = xy.length / 2 - 1;
    /** By tile, the last vertex that it has got. */
    const reached = new Map<number, number>();
    for (let from = 0; from < Math.max(last, 1); from++) {
      const to = Math.min(from + 1, last);
      const box = inCells(grid, xy[2 * from], xy[2 * from + 1], xy[2 * to], xy[2 * to + 1], margin);
      visitTiles(tiling.cuts, box, (tile) => {
        const out = lotOf(tile).lines.xy;
        const goesOn = reached.get(tile) === from;
        if (!goesOn && from > 0) out.pushAll([GAP, GAP]);
        out.pushRange(xy, 2 * (goesOn ? to : from), 2 * to + 2);
        reached.set(tile, to);
      });
    }
    for (const [tile, end] of reached) {
      const out = lotOf(tile).lines;
      if (end < last) out.xy.pushAll([GAP, GAP]);
      out.endPath(lines.role.data[p] >= SHELL ? STRETCH : lines.role.data[p]);
      touched.add(tile);
    }
  }
  return touched;
}
