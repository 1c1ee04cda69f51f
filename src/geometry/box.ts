import { arcExtremes } from "./curves/arc.js";
import { forEachPath, type Shape } from "./shape.js";

export type Box = [west: number, south: number, east: number, north: number];

/** It meets nothing, and changes no box that it is added to. */
export const emptyBox = (): Box => [Infinity, Infinity, -Infinity, -Infinity];

export const isEmptyBox = (box: Readonly<Box>): boolean => box[0] > box[2];

export function boxOf(xy: ArrayLike<number>, from = 0, to = xy.length): Box {
  let [west, south, east, north] = [Infinity, Infinity, -Infinity, -Infinity];
  for (let i = from; i < to; i += 2) {
    const x = xy[i];
    const y = xy[i + 1];
    if (x < west) west = x;
    if (x > east) east = x;
    if (y < south) south = y;
    if (y > north) north = y;
  }
  return [west, south, east, north];
}

/** Requires: it has no curves but arcs by three points. */
export function shapeBox(shape: Shape | null): Box {
  const box = emptyBox();
  if (!shape) return box;
  forEachPath(shape, (path) => {
    growBox(box, boxOf(path));
    for (const { interpolation, coordinates } of path.segments ?? [])
      for (let i = 2; i < coordinates.length && interpolation !== "linear"; i += 2)
        growBox(box, boxOf(arcExtremes(coordinates.slice(i - 2, i + 1))));
  });
  return box;
}

/** Widens `box` to hold the one that starts at `boxes[at]`. */
export function growBox(box: Box, boxes: ArrayLike<number>, at = 0): Box {
  for (let axis = 0; axis < 2; axis++) {
    box[axis] = Math.min(box[axis], boxes[at + axis]);
    box[axis + 2] = Math.max(box[axis + 2], boxes[at + axis + 2]);
  }
  return box;
}

/** The levels of a packed R-tree, from the given boxes up to the root. Each box holds `width` consecutive ones below it. */
export function packLevels(leaves: Float64Array, width: number): Float64Array[] {
  const levels = [leaves];
  do {
    const below = levels[levels.length - 1];
    const level = new Float64Array(4 * Math.max(1, Math.ceil(below.length / 4 / width)));
    for (let i = 0; i < level.length; i += 4) {
      const box = emptyBox();
      for (let at = i * width; at < Math.min(below.length, (i + 4) * width); at += 4) growBox(box, below, at);
      level.set(box, i);
    }
    levels.push(level);
  } while (levels[levels.length - 1].length > 4);
  return levels;
}
