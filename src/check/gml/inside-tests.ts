/** DGIWG-100 C21: a curve that lies inside a surface is in that surface's boundary, taken both ways. */
import Flatbush from "flatbush";
import type { Item } from "../../formats/gml/read/items.js";
import { boxOf } from "../../geometry/box.js";
import { side } from "../../geometry/orientation.js";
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
    const sides = near.length > 0 && polygons[0][0].length > 2 ? new Sides(polygons) : undefined;
    const inside = new Set(near.filter((i) => sides?.enclose(paths[i])).map((i) => items[i]));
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

/** The sides of a surface's rings, in an index, since a large surface has many curves in its box. */
class Sides {
  private readonly sides: number[][] = [];
  private readonly index: Flatbush;

  constructor(polygons: Path[][]) {
    for (const ring of polygons.flat())
      for (let i = 0; i < ring.length - 2; i += 2) this.sides.push(ring.slice(i, i + 4));
    this.index = new Flatbush(this.sides.length);
    for (const one of this.sides) this.index.add(...boxOf(one));
    this.index.finish();
  }

  /** By the sides that a ray to the east crosses. A curve along a side is not inside, wherever its middle is rounded to. */
  enclose(curve: Path): boolean {
    const own = firstSegment(curve);
    const [x, y] = middleOf(curve);
    const spellings = [own.join(), [own[2], own[3], own[0], own[1]].join()];
    if (this.index.search(x, y, x, y).some((i) => spellings.includes(this.sides[i].join()))) return false;
    const crossed = this.index.search(x, y, Infinity, y, (i) => {
      const [ax, ay, bx, by] = this.sides[i];
      return ay > y !== by > y && side(ax, ay, bx, by, x, y) > 0 === by > ay;
    });
    return crossed.length % 2 === 1;
  }
}
