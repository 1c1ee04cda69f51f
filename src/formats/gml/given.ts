/**
 * From level 3 on, a feature in space is made of faces that its neighbours have cut. So that it can come back as it was,
 * it may carry its own geometry in an attribute, after a checksum of what its links give. If someone changes those, they count.
 */
import { sealOf } from "../../geometry/seal.js";
import { hasSegments, type Shape } from "../../geometry/shape.js";
import { tidied } from "../../geometry/space/body.js";
import { readWkt, toWkt } from "../../geometry/wkt.js";

const checksum = (shape: Shape): number => sealOf({ ...tidied(shape), type: "GeometryCollection" });

const spelling = (shape: Shape): string => toWkt({ ...tidied(shape), type: "GeometryCollection" });

/** Undefined if the links give that geometry anyway, in the same order and with the same first vertices. */
export function toGiven(own: Shape, linked: Shape): string | undefined {
  return !hasSegments(own) && spelling(own) === spelling(linked) ? undefined : `${checksum(linked)} ${toWkt(own)}`;
}

/** Throws a ShapeError. */
export function fromGiven(text: string, linked: Shape): Shape {
  const prefix = `${checksum(linked)} `;
  return text.startsWith(prefix) ? { polyhedra: [], ...readWkt(text.slice(prefix.length)).shape } : linked;
}
