/** A solid or a face, as something that a route has to stay in. */
import { edgesOf } from "../../geometry/space/body.js";
import { deviationOf, type Facet, forEachSide, type Plane, planeOf } from "../../geometry/space/facet.js";
import {
  type Box3,
  between,
  box3Of,
  cross,
  dot,
  heightOver,
  minus,
  unit,
  type Vec,
} from "../../geometry/space/vector.js";
import { isOver } from "../../kernel/space/overlap.js";
import { type Triangle, windingOf } from "../../kernel/space/predicates.js";
import { SpaceTree } from "../../kernel/space/tree.js";
import { triangulate } from "../../kernel/space/triangulate.js";

/** An edge that juts into a solid, or twice a corner that juts into a face. A shortest way bends nowhere else. */
export type Hinge = readonly [Vec, Vec];

export class Room {
  readonly hinges: Hinge[] = [];
  /** A straight line can enter or leave it only through one of these planes, within that box. */
  private readonly walls: (Plane & { box: Box3 })[] = [];
  private readonly wallTree: SpaceTree;
  private readonly planes: Plane[];
  private readonly facetTree: SpaceTree;
  private readonly triangles: Triangle[];
  /** How far outside a point may be: the reach, and as much as its faces are uneven. */
  private readonly margin: number;

  /** Requires: equal positions are the same object, and the facets of a solid face outwards. */
  constructor(
    readonly facets: Facet[],
    isSolid: boolean,
    reach: number,
  ) {
    this.planes = facets.map(planeOf);
    this.margin = facets.reduce((most, one, f) => Math.max(most, reach + deviationOf(one, this.planes[f])), reach);
    this.triangles = isSolid ? facets.flatMap(triangulate) : [];
    if (isSolid) this.examineSolid(reach);
    else this.examineFace();
    this.wallTree = new SpaceTree(this.walls.length, (w) => this.walls[w].box);
    this.facetTree = new SpaceTree(facets.length, (f) => box3Of(facets[f][0], this.margin));
  }

  get isConvex(): boolean {
    return this.hinges.length === 0;
  }

  /** Whether all of a straight line is in it or on its boundary. */
  holds(from: Vec, to: Vec): boolean {
    const stops = [0, 1];
    this.wallTree.search(box3Of([from, to]), (w) => {
      const { origin, normal, box } = this.walls[w];
      const [a, b] = [heightOver(origin, normal, from), heightOver(origin, normal, to)];
      if (a * b < 0 && between(from, to, a / (a - b)).every((value, k) => value >= box[k] && value <= box[k + 3]))
        stops.push(a / (a - b));
    });
    stops.sort((a, b) => a - b);
    return stops.every((stop, i) => i === 0 || this.contains(between(from, to, (stops[i - 1] + stop) / 2)));
  }

  /** The same, and quicker. Requires: it contains both ends. */
  sees(from: Vec, to: Vec): boolean {
    return this.isConvex || this.holds(from, to);
  }

  contains(at: Vec): boolean {
    let isOn = false;
    this.facetTree.search(box3Of([at]), (f) => {
      const plane = this.planes[f];
      isOn ||=
        Math.abs(heightOver(plane.origin, plane.normal, at)) <= this.margin &&
        isOver(this.facets[f], plane, at, this.margin);
    });
    return isOn || windingOf(this.triangles, at) !== 0;
  }

  private examineSolid(reach: number): void {
    const { facets, planes } = this;
    for (const [f, plane] of planes.entries()) this.walls.push({ ...plane, box: box3Of(facets[f][0], this.margin) });
    for (const { ends, uses } of edgesOf(facets)) {
      const [one, other] = uses.map(({ facet }) => planes[facet]);
      // The sine of the turn from one face to the other, which is negative where the solid is concave.
      const turn = other ? dot(cross(one.normal, other.normal), unit(minus(ends[1], ends[0]))) : 0;
      if (uses.length > 2 || (uses[0].isForward ? turn : -turn) < -reach) this.hinges.push(ends);
    }
  }

  private examineFace(): void {
    const [{ normal }] = this.planes;
    for (const ring of this.facets[0]) {
      forEachSide(ring, (a, b) =>
        this.walls.push({ origin: a, normal: unit(cross(normal, minus(b, a))), box: box3Of([a, b], 2 * this.margin) }),
      );
      for (const [i, at] of ring.entries()) {
        const turn = cross(minus(at, ring.at(i - 1) as Vec), minus(ring[(i + 1) % ring.length], at));
        if (dot(turn, normal) < 0) this.hinges.push([at, at]);
      }
    }
  }
}
