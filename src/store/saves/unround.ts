/** Gives a feature that was sent rounded its decimals again. */
import Flatbush from "flatbush";
import { clipPolyline } from "lineclip";
import { type Box, boxOf } from "../../geometry/box.js";
import type { Path, Position, Shape } from "../../geometry/shape.js";
import { pathsOf } from "../../kernel/patch/rows.js";
import type { Draft } from "../edit/draft.js";
import { ROUNDING, shapesNear } from "./nearby.js";

const isRounded = (value: number): boolean => Math.round(value * ROUNDING) / ROUNDING === value;

/** Each position becomes a vertex of the layer that rounds to it, or else such a point on a side. `sent` is the shape as it came. */
export async function unround(
  draft: Draft,
  layer: string,
  shape: Shape,
  sent: { paths: Path[]; srid: number },
): Promise<void> {
  if (!sent.paths.every((xy) => xy.every(isRounded))) return;
  const sides = (await shapesNear(draft, layer, shape, sent.srid)).flatMap((near) =>
    near.sent.flatMap((xy, p) =>
      Array.from({ length: xy.length / 2 }, (_, v) => {
        const sideOf = (path: Path): Position[] =>
          [v, Math.min(v + 1, xy.length / 2 - 1)].map((at) => [path[2 * at], path[2 * at + 1]]);
        return { sent: sideOf(xy), stored: sideOf(near.stored[p]) };
      }),
    ),
  );
  if (sides.length === 0) return;
  const index = new Flatbush(sides.length);
  for (const side of sides) index.add(...boxOf(side.sent.flat()));
  index.finish();
  const restored = (x: number, y: number): number[] | undefined => {
    const half = 0.5 / ROUNDING;
    const cell: Box = [x - half, y - half, x + half, y + half];
    const near = index
      .search(...cell)
      .sort((a, b) => a - b)
      .map((i) => sides[i]);
    const vertex = near.find(({ sent: [[east, north]] }) => Math.max(Math.abs(east - x), Math.abs(north - y)) <= half);
    if (vertex) return vertex.stored[0];
    for (const {
      sent: [from, to],
      stored,
    } of near) {
      const [[enters, leaves] = []] = clipPolyline([from, to], cell);
      if (!leaves) continue;
      const share =
        Math.hypot(...from.map((value, axis) => (enters[axis] + leaves[axis]) / 2 - value)) /
        Math.hypot(to[0] - from[0], to[1] - from[1]);
      return stored[0].map((value, axis) => value + share * (stored[1][axis] - value));
    }
    return undefined;
  };
  for (const [p, xy] of pathsOf(shape).entries()) {
    for (let i = 0; i < xy.length; i += 2)
      [xy[i], xy[i + 1]] = restored(sent.paths[p][i], sent.paths[p][i + 1]) ?? [xy[i], xy[i + 1]];
  }
}
