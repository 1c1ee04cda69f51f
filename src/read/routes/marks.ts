/** A graph across a mesh. Its vertices are marks on the sides, and each leads straight to all others of its triangles. */
import type { Position } from "../../geometry/shape.js";
import { TopostoreError } from "../../problems/problem.js";
import { distance, type Mesh, pointOn, type Side, type Triangle } from "./mesh.js";
import { GOAL, type Leave, START } from "./search.js";

const FEWEST_ON_SIDE = 3;
const MOST_ON_SIDE = 64;
const MOST_MARKS = 2_000_000;

export class Marks {
  readonly list: { side: Side; t: number; at: Position }[] = [];
  private readonly onSide = new Map<Side, number[]>();

  /** Marks are about `spacing` apart, and only where a side is within `radius` of the start. */
  constructor(
    private readonly mesh: Mesh,
    private readonly from: Position,
    private readonly spacing: number,
    private readonly radius = Number.POSITIVE_INFINITY,
  ) {}

  positionOf(vertex: number): Position {
    return vertex === START ? this.from : this.list[vertex].at;
  }

  trianglesAt(vertex: number): Triangle[] {
    return vertex === START ? this.mesh.at(this.from) : this.mesh.beside(this.list[vertex].side);
  }

  ways(to?: Position): Leave<Triangle> {
    const last = new Set(to && this.mesh.at(to));
    return (vertex, visit) => {
      const here = this.positionOf(vertex);
      for (const triangle of this.trianglesAt(vertex)) {
        const { weight } = triangle.ground;
        if (to && last.has(triangle)) visit(GOAL, weight * distance(here, to), triangle);
        for (const side of triangle.sides)
          for (const mark of this.onSide.get(side) ?? this.mark(side))
            visit(mark, weight * distance(here, this.list[mark].at), triangle);
      }
    };
  }

  private mark(side: Side): number[] {
    if (this.list.length > MOST_MARKS) {
      throw new TopostoreError("limit-exceeded", `the search has passed ${MOST_MARKS.toLocaleString("en-US")} points`, {
        hint: "Ask for a shorter way, or use a layer with fewer vertices, such as a dissolved one.",
      });
    }
    const [a, b] = side.ends;
    const length = distance(a, b);
    const foot = ((this.from[0] - a[0]) * (b[0] - a[0]) + (this.from[1] - a[1]) * (b[1] - a[1])) / length ** 2;
    const [low, high] = [Math.max(0, foot - this.radius / length), Math.min(1, foot + this.radius / length)];
    const count =
      low >= high
        ? 0
        : Math.min(MOST_ON_SIDE, Math.max(FEWEST_ON_SIDE, Math.ceil(((high - low) * length) / this.spacing)));
    const marks = Array.from({ length: count }, (_, i) => {
      const t = low + ((high - low) * (i + 0.5)) / count;
      return this.list.push({ side, t, at: pointOn(side, t) }) - 1;
    });
    this.onSide.set(side, marks);
    return marks;
  }
}
