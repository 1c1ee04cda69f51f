/** Judges curves and facets as they were given. Only planarity has a tolerance. */
import { ringSense } from "../../geometry/orientation.js";
import { polygonShape } from "../../geometry/shape.js";
import { ShapeList } from "../../geometry/shape-list.js";
import { along, areaVector, type Facet, flatRing, planeOf, type Ring } from "../../geometry/space/facet.js";
import {
  box3Of,
  cross,
  distance,
  dot,
  heightOver,
  longestAxis,
  minus,
  norm,
  type Vec,
} from "../../geometry/space/vector.js";
import type { Code } from "../../problems/codes.js";
import { findInvalidity } from "../planar/validity.js";
import { areCollinear, segmentsMeet, turnAlong } from "./predicates.js";
import { forEachMeeting } from "./tree.js";

export interface Fault {
  code: Code;
  /** To follow "it is invalid:". */
  reason: string;
  at: Vec;
}

/** A side that leaves its facet's plane more steeply than 20° is a fold, however small. */
const STEEPEST = Math.sin((20 * Math.PI) / 180);

export function findCurveFault(given: readonly Vec[]): Fault | undefined {
  const line = given.filter((at, i) => at !== given[i - 1]);
  const last = line.length - 2;
  let found: Vec | undefined;
  forEachMeeting(
    line.slice(1).map((to, i) => box3Of([line[i], to])),
    (i, j) => {
      const closes = i === 0 && j === last && line[0] === line[last + 1];
      const turnsBack = (a: Vec, b: Vec, c: Vec): boolean => areCollinear(a, b, c) && dot(minus(a, b), minus(c, b)) > 0;
      if (
        j === i + 1
          ? turnsBack(line[i], line[j], line[j + 1])
          : closes
            ? turnsBack(line[j], line[0], line[1])
            : segmentsMeet(line[i], line[i + 1], line[j], line[j + 1])
      )
        found ??= line[j];
    },
  );
  return found && { code: "curve-not-simple", reason: "a line crosses or touches itself", at: found };
}

/** The axis to look along. A ring whose halves cancel has no normal of its own. */
function viewOf(ring: Ring): number {
  const normals = [
    areaVector(ring),
    ...ring.slice(2).map((at, i) => cross(minus(ring[i + 1], ring[0]), minus(at, ring[0]))),
  ];
  return longestAxis(norm(normals[0]) > 0 ? normals[0] : (normals.find((normal) => norm(normal) > 0) ?? normals[0]));
}

/** The first fault, from the lowest level up. */
export function findFacetFault(facet: Facet, planarity: number): Fault | undefined {
  for (const ring of facet) {
    if (new Set(ring).size < 3)
      return { code: "ring-too-short", reason: "a ring has fewer than three corners", at: ring[0] };
    const repeated = ring.find((at, i) => at === ring.at(i - 1));
    if (repeated) return { code: "vertex-repeated", reason: "a ring repeats a vertex", at: repeated };
  }
  return findFlatFault(facet) ?? findUnevenness(facet, planarity);
}

function findFlatFault(facet: Facet): Fault | undefined {
  const [outer] = facet;
  const axis = viewOf(outer);
  const turnAt = (i: number): number =>
    turnAlong(axis, outer[i], outer[(i + 1) % outer.length], outer[(i + 2) % outer.length]);
  if (facet.length === 1 && outer.length <= 4 && turnAt(0) !== 0 && outer.every((_, i) => turnAt(i) === turnAt(0)))
    return undefined;
  const project = along(axis);
  const rings = facet.map((ring) => flatRing(ring, project));
  const faultIn = (paths: number[][]): Omit<Fault, "code"> | undefined => {
    const found = findInvalidity(new ShapeList([polygonShape(paths)]), 0);
    const offset = (at: Vec): number => Math.hypot(...project(at).map((value, i) => value - (found?.location[i] ?? 0)));
    return (
      found && { reason: found.reason, at: facet.flat().reduce((best, at) => (offset(at) < offset(best) ? at : best)) }
    );
  };
  for (const [r, ring] of facet.entries()) {
    const upright = ring.find((at, i) => String(project(at)) === String(project(ring.at(i - 1) as Vec)));
    const at = upright ?? faultIn([rings[r]])?.at;
    if (at) return { code: "ring-not-simple", reason: "a ring crosses or touches itself, or has no area", at };
  }
  const fault = facet.length > 1 ? faultIn(rings) : undefined;
  if (fault)
    return {
      ...fault,
      code: /cross|along/.test(fault.reason) ? "rings-intersect" : "hole-misplaced",
      reason: `in a polygon, ${fault.reason}`,
    };
  const same = rings.findIndex((xy, r) => r > 0 && ringSense(xy) === ringSense(rings[0]));
  return same < 0
    ? undefined
    : { code: "wrong-orientation", reason: "a hole runs the same way as its outer ring", at: facet[same][0] };
}

function findUnevenness(facet: Facet, planarity: number): Fault | undefined {
  if (facet.length === 1 && facet[0].length === 3) return undefined;
  const { origin, normal } = planeOf(facet);
  const offset = (at: Vec): number => Math.abs(heightOver(origin, normal, at));
  const furthest = facet.flat().reduce((best, at) => (offset(at) > offset(best) ? at : best));
  if (offset(furthest) > planarity)
    return {
      code: "not-planar",
      reason: `a vertex is ${Number(offset(furthest).toPrecision(3))} off its polygon's plane, and ${planarity} is allowed`,
      at: furthest,
    };
  for (const ring of facet) {
    const fold = ring.find(
      (at, i) =>
        Math.abs(heightOver(ring.at(i - 1) as Vec, normal, at)) > STEEPEST * distance(ring.at(i - 1) as Vec, at),
    );
    if (fold) return { code: "not-planar", reason: "a polygon has a fold", at: fold };
  }
  return undefined;
}
