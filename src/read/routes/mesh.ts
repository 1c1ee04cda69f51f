/** The faces that a route may cross, cut into triangles as it comes to them. */

import Delaunator from "delaunator";
import Flatbush from "flatbush";
import { boxOf } from "../../geometry/box.js";
import { Constrainautor } from "../../geometry/delaunay.js";
import { side as turnOf } from "../../geometry/orientation.js";
import type { Path, Position } from "../../geometry/shape.js";

export interface Ground {
  /** The cost of a unit of length. */
  weight: number;
  feature: string;
  /** With the area on their left. */
  rings: Path[];
}

/** One object for each position. */
export type Corner = Position;

export interface Side {
  ends: [Corner, Corner];
  triangles: Triangle[];
}

export interface Triangle {
  ground: Ground;
  /** Counter-clockwise. */
  corners: Corner[];
  sides: Side[];
}

export class Mesh {
  private readonly index: Flatbush;
  private readonly cut = new Map<Ground, Triangle[]>();
  private readonly corners = new Map<string, { corner: Corner; sides: Side[] }>();

  /** Requires: there is at least one. */
  constructor(private readonly grounds: Ground[]) {
    this.index = new Flatbush(grounds.length);
    for (const { rings } of grounds) this.index.add(...boxOf(rings[0]));
    this.index.finish();
  }

  /** The triangles that hold a position, on their boundary too. */
  at([x, y]: Position): Triangle[] {
    return this.near([x, y])
      .flat()
      .filter(({ corners }) => corners.every((a, i) => turnOf(...a, ...corners[(i + 1) % 3], x, y) >= 0));
  }

  /** The one or two triangles on a side. */
  beside(side: Side): Triangle[] {
    if (side.triangles.length < 2) this.near(side.ends[0]);
    return side.triangles;
  }

  private near([x, y]: Position): Triangle[][] {
    return this.index.search(x, y, x, y).map((i) => this.cut.get(this.grounds[i]) ?? this.triangulate(this.grounds[i]));
  }

  private triangulate(ground: Ground): Triangle[] {
    const numbers = new Map<Corner, number>();
    const boundary = ground.rings.flatMap((xy) => {
      const ring = Array.from({ length: xy.length / 2 }, (_, i) => this.entryOf([xy[2 * i], xy[2 * i + 1]]).corner);
      for (const corner of ring) numbers.set(corner, numbers.get(corner) ?? numbers.size);
      return ring.slice(1).map((corner, i): [number, number] => [numbers.get(ring[i]) ?? 0, numbers.get(corner) ?? 0]);
    });
    const points = [...numbers.keys()];
    const delaunay = Delaunator.from(points);
    const constrained = new Constrainautor(delaunay, boundary);
    const { triangles, halfedges } = delaunay;
    // Its triangles run clockwise on a map, so one that is inside runs against the boundary.
    const against = new Set(boundary.map(([from, to]) => to * points.length + from));
    const inside = new Set<number>();
    triangles.forEach((from, h) => {
      if (against.has(from * points.length + triangles[h % 3 === 2 ? h - 2 : h + 1])) inside.add(h - (h % 3));
    });
    for (const first of inside) {
      for (const h of [first, first + 1, first + 2])
        if (halfedges[h] >= 0 && !constrained.isConstrained(h)) inside.add(halfedges[h] - (halfedges[h] % 3));
    }
    const made = [...inside].map((first) =>
      this.add(
        ground,
        [2, 1, 0].map((k) => points[triangles[first + k]]),
      ),
    );
    this.cut.set(ground, made);
    return made;
  }

  private add(ground: Ground, corners: Corner[]): Triangle {
    const triangle = { ground, corners, sides: corners.map((a, i) => this.sideBetween(a, corners[(i + 1) % 3])) };
    for (const side of triangle.sides) side.triangles.push(triangle);
    return triangle;
  }

  private sideBetween(a: Corner, b: Corner): Side {
    const known = this.entryOf(a).sides.find(({ ends }) => ends.includes(b));
    const side = known ?? { ends: [a, b], triangles: [] };
    for (const end of known ? [] : side.ends) this.entryOf(end).sides.push(side);
    return side;
  }

  private entryOf(corner: Position): { corner: Corner; sides: Side[] } {
    const entry = this.corners.get(String(corner)) ?? { corner, sides: [] };
    this.corners.set(String(corner), entry);
    return entry;
  }
}

export function pointOn({ ends: [a, b] }: Side, t: number): Position {
  return [a[0] + t * (b[0] - a[0]), a[1] + t * (b[1] - a[1])];
}

export const distance = (a: Position, b: Position): number => Math.hypot(a[0] - b[0], a[1] - b[1]);
