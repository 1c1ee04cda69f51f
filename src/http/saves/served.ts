/** Stored paths beside the coordinates that the service sends for them, so that what comes back can be looked up. */
import Flatbush from "flatbush";
import { clipPolyline } from "lineclip";
import type { Box } from "../../geometry/box.js";
import { type Path, type Position, positions } from "../../geometry/shape.js";

export interface ServedVertex {
  /** With its height, if it has one. */
  stored: number[];
  served: number[];
  previous?: ServedVertex;
  next?: ServedVertex;
}

export class Served {
  /** In the order of the paths, which is that of preference. */
  private readonly vertices: ServedVertex[];
  /** Has the box of the side that starts at each vertex. */
  private readonly sides?: Flatbush;

  /** `served` has the same paths as `stored`, in the client's system. */
  constructor(stored: readonly Path[], served: readonly Path[]) {
    this.vertices = stored.flatMap((xy, p) => chain(positions(xy), positions(served[p])));
    if (this.vertices.length === 0) return;
    this.sides = new Flatbush(this.vertices.length);
    for (const vertex of this.vertices) {
      const [[ax, ay], [bx, by]] = [vertex.served, (vertex.next ?? vertex).served];
      this.sides.add(Math.min(ax, bx), Math.min(ay, by), Math.max(ax, bx), Math.max(ay, by));
    }
    this.sides.finish();
  }

  /**
   * For each box of a path, a vertex that is served within it. Of several, it is the one from which a stored path
   * goes on through the most boxes, so that vertices which round to the same position stay apart.
   */
  follow(boxes: readonly Box[]): (ServedVertex | undefined)[] {
    const found: (ServedVertex | undefined)[] = [];
    while (found.length < boxes.length) {
      let longest: (ServedVertex | undefined)[] = [];
      for (const start of this.near(boxes[found.length])) {
        for (const way of ["next", "previous"] as const) {
          const run = runThrough(boxes, found.length, start, way);
          if (run.length > longest.length) longest = run;
        }
      }
      for (const vertex of longest.length > 0 ? longest : [undefined]) found.push(vertex);
    }
    return found;
  }

  /** For each side that is served through the box, the point that lies as far along the stored side. */
  pointsOnSides(box: Box): Position[] {
    return this.near(box).flatMap(({ served: [x, y], stored, next }): Position[] => {
      const [[enters, leaves] = []] = next ? clipPolyline([[x, y], next.served as Position], box) : [];
      if (!next || !leaves) return [];
      const share =
        Math.hypot((enters[0] + leaves[0]) / 2 - x, (enters[1] + leaves[1]) / 2 - y) /
        Math.hypot(next.served[0] - x, next.served[1] - y);
      const along = (axis: number): number => stored[axis] + share * (next.stored[axis] - stored[axis]);
      return [[along(0), along(1)]];
    });
  }

  private near(box: Box): ServedVertex[] {
    return (this.sides?.search(...box) ?? []).sort((a, b) => a - b).map((i) => this.vertices[i]);
  }
}

function chain(stored: number[][], served: number[][]): ServedVertex[] {
  const vertices = stored.map((position, v): ServedVertex => ({ stored: position, served: served[v].slice(0, 2) }));
  for (const [v, vertex] of vertices.entries()) [vertex.previous, vertex.next] = [vertices[v - 1], vertices[v + 1]];
  return vertices;
}

function runThrough(
  boxes: readonly Box[],
  from: number,
  start: ServedVertex,
  way: "next" | "previous",
): ServedVertex[] {
  const run: ServedVertex[] = [];
  for (let at: ServedVertex | undefined = start; at && from + run.length < boxes.length; at = at[way]) {
    const [[x, y], [west, south, east, north]] = [at.served, boxes[from + run.length]];
    if (x < west || x > east || y < south || y > north) break;
    run.push(at);
  }
  return run;
}
