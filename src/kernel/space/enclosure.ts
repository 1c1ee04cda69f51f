import { type Facet, planeOf } from "../../geometry/space/facet.js";
import { box3Of, boxes3Meet, heightOver, type Vec } from "../../geometry/space/vector.js";
import { isOver } from "./overlap.js";
import { type Triangle, windingOf } from "./predicates.js";
import { triangulate } from "./triangulate.js";

/** Locates points by some facets that close. */
export class Enclosure {
  private triangles: Triangle[] | undefined;

  constructor(private readonly facets: readonly Facet[]) {}

  /** Requires: the point is on none of the facets. */
  holds(at: Vec): boolean {
    this.triangles ??= this.facets.flatMap(triangulate);
    return windingOf(this.triangles, at) !== 0;
  }

  isNear(at: Vec, distance: number): boolean {
    const box = box3Of([at], distance);
    return this.facets.some((facet) => {
      const plane = boxes3Meet(box3Of(facet[0]), box) && planeOf(facet);
      return (
        plane && Math.abs(heightOver(plane.origin, plane.normal, at)) <= distance && isOver(facet, plane, at, distance)
      );
    });
  }
}
