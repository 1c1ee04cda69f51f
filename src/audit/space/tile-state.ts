/** The state that the checks of one tile share, and their own few measures. They use nothing of the kernel. */
import type { Box } from "../../geometry/box.js";
import { forEachSide } from "../../geometry/space/facet.js";
import type { SpaceFrame } from "../../geometry/space/frame.js";
import {
  cross,
  distance,
  dot,
  heightOver,
  longestAxis,
  minus,
  nearestOn,
  norm,
  type Vec,
} from "../../geometry/space/vector.js";
import type { Code } from "../../problems/codes.js";
import { type Problem, problem } from "../../problems/problem.js";
import { boxTest } from "../tile/tile.js";
import type { Face, Scene } from "./scene.js";

export class TileState {
  readonly findings: Problem[] = [];
  /** The subjects that have been found at fault. Later checks pass over them. */
  readonly doubted = new Set<string>();
  private readonly isInside: (x: number, y: number) => boolean;

  constructor(
    readonly scene: Scene,
    boxes: Box[],
    readonly reach: number,
    readonly planarity: number,
    readonly frame: SpaceFrame,
  ) {
    this.isInside = boxTest(boxes);
  }

  /** Whether the scene has all that holds a point. */
  owns([x, y]: Vec): boolean {
    return this.isInside(x, y);
  }

  report(code: Code, subjects: string[], fault: string, at: Vec | undefined): void {
    if (subjects.every((subject) => !this.doubted.has(subject)))
      this.findings.push(
        problem(code, `${subjects[0]} ${fault}`, { subjects, location: at && [...this.frame.outOf(at)] }),
      );
    this.doubted.add(subjects[0]);
  }

  isDoubted(kind: string, ids: readonly number[]): boolean {
    return this.doubted.size > 0 && ids.some((id) => this.doubted.has(`${kind}:${Math.abs(id)}`));
  }
}

type Polygon = Pick<Face, "polygon" | "normal">;

/** How far from its rings a point is, as seen along a polygon's normal. Negative outside it. */
export function depthIn({ polygon, normal }: Polygon, at: Vec): number {
  const w = longestAxis(normal);
  const [u, v] = [(w + 1) % 3, (w + 2) % 3];
  let [isInside, nearest] = [false, Infinity];
  for (const ring of polygon) {
    forEachSide(ring, (a, b) => {
      if (a[v] > at[v] !== b[v] > at[v] && at[u] < a[u] + ((b[u] - a[u]) * (at[v] - a[v])) / (b[v] - a[v]))
        isInside = !isInside;
      const foot = nearestOn(a, b, at);
      nearest = Math.min(nearest, Math.sqrt(Math.max(0, distance(foot, at) ** 2 - heightOver(foot, normal, at) ** 2)));
    });
  }
  return isInside ? nearest : -nearest;
}

/** The solid angle that a face covers as seen from a point, in whole spheres. It is positive from behind the face. */
export function coverOf({ polygon, point }: Face, from: Vec): number {
  let sum = 0;
  const a = minus(point, from);
  for (const ring of polygon) {
    forEachSide(ring, (p, q) => {
      const [b, c] = [minus(p, from), minus(q, from)];
      const below = norm(a) * norm(b) * norm(c) + dot(a, b) * norm(c) + dot(a, c) * norm(b) + dot(b, c) * norm(a);
      sum += Math.atan2(dot(a, cross(b, c)), below);
    });
  }
  return sum / (2 * Math.PI);
}
