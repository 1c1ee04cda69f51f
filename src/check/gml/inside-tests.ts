/** DGIWG-100 C21: a curve that lies inside a surface is in that surface's boundary, taken both ways. */
import Flatbush from "flatbush";
import type { Item } from "../../formats/gml/read/items.js";
import { boxOf } from "../../geometry/box.js";
import { locateInRing } from "../../geometry/orientation.js";
import type { Path, Position } from "../../geometry/shape.js";
import { type Findings, nameOf } from "./findings.js";

export interface DrawnSurface {
  polygons: Path[][];
  /** All curves that its rings name, and those of them that lie on its outline. */
  named: Set<Item>;
  outline: Set<Item>;
}

/** Requires: curves and outlines meet only at common vertices. So the first segment of a curve says where it lies. */
export function testInsides(curves: Map<Item, Path>, surfaces: Map<Item, DrawnSurface>, findings: Findings): void {
  if (curves.size === 0) return;
  const items = [...curves.keys()];
  const paths = [...curves.values()];
  const index = new Flatbush(paths.length);
  for (const path of paths) index.add(...middleOf(path), ...middleOf(path));
  index.finish();
  for (const [surface, { polygons, named, outline }] of surfaces) {
    const near = polygons.flatMap(([shell]) => index.search(...boxOf(shell))).filter((i) => !outline.has(items[i]));
    const inside = new Set(near.filter((i) => polygons.some((rings) => holds(rings, paths[i]))).map((i) => items[i]));
    const report = (curve: Item, fault: string): void =>
      findings.add(3, "curve-in-surface", [curve, surface], fault, middleOf(curves.get(curve) ?? []));
    for (const curve of inside)
      if (!named.has(curve)) report(curve, `lies inside ${nameOf(surface)}, and is in none of its rings`);
    for (const curve of named)
      if (curves.has(curve) && !outline.has(curve) && !inside.has(curve))
        report(curve, `is in a ring of ${nameOf(surface)} both ways, and does not lie inside it`);
  }
}

/** Of the first segment that has a length. */
function firstSegment(path: Path): number[] {
  let i = 2;
  while (i < path.length - 2 && path[i] === path[0] && path[i + 1] === path[1]) i += 2;
  return [path[0], path[1], path[i], path[i + 1]];
}

function middleOf(path: Path): Position {
  const [ax, ay, bx, by] = firstSegment(path);
  return [(ax + bx) / 2, (ay + by) / 2];
}

function holds([shell, ...holes]: Path[], curve: Path): boolean {
  const [x, y] = middleOf(curve);
  if (locateInRing(shell, x, y) !== "interior" || holes.some((hole) => locateInRing(hole, x, y) !== "exterior"))
    return false;
  // The middle of a ring's own side may be rounded to either side of it.
  const [ax, ay, bx, by] = firstSegment(curve);
  const isAt = (ring: Path, i: number): boolean => ring[i] === bx && ring[i + 1] === by;
  return ![shell, ...holes].some((ring) =>
    ring.some(
      (value, i) => i % 2 === 0 && value === ax && ring[i + 1] === ay && (isAt(ring, i + 2) || isAt(ring, i - 2)),
    ),
  );
}
