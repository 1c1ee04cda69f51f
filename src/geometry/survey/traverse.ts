/** Walks a traverse, and closes it by the compass rule. The editor runs this too. */
import type { Position } from "../shape.js";
import { DEGREE, type Ground, longitudeNear } from "./ground.js";
import { courseOf, type Leg, type Side } from "./leg.js";
import { type DistanceUnit, LENGTH_UNITS } from "./notation.js";

/** A line or a ring by bearings and distances. */
export interface Traverse {
  type: "Traverse";
  start: readonly number[];
  legs: readonly Leg[];
  /** Where it must end. With `true` that is its start, and as a feature's geometry it is an area. */
  close?: boolean | readonly number[];
  /** Of the lengths that name none. By default the dataset's, and metres in a geographic one. */
  unit?: DistanceUnit;
  /** What each length is multiplied by, to take it from the ground to the grid. */
  scale?: number;
  /** It is refused if it closes worse than 1 in so many. By default 5000. */
  limit?: number;
}

/** By how much a traverse has missed its end, in the unit of the dataset's lengths. */
export interface Closure {
  misclosure: number;
  /** Where it came to, less where it should have. */
  east: number;
  north: number;
  /** Of all its legs. */
  length: number;
  /** It closes to 1 in so many. Null if it closes exactly. */
  ratio: number | null;
}

export const USUAL_LIMIT = 5000;

/** In metres. Doubles alone leave a smaller misclosure. */
const EXACT = 1e-7;

/** Its sides as they were measured. */
export function walk({ start, legs, unit, scale = 1 }: Traverse, ground: Ground): Side[] {
  const metres = unit ? LENGTH_UNITS[unit] : ground.unit;
  let from: Position = [start[0], start[1]];
  let heading: number | undefined;
  return legs.map((leg, i) => {
    const course = courseOf(leg, { name: `leg ${i + 1}`, unit: metres, scale, heading });
    const { at: to, bearing } = ground.follow(from, course);
    const side = { from, to, angle: course.angle, length: course.length };
    [from, heading] = [to, bearing + course.angle / 2];
    return side;
  });
}

/**
 * The compass rule moves each corner by the share of the misclosure that the way to it has of the whole length.
 * An arc keeps its angle. Requires: there is a side.
 */
export function closeOn(goal: readonly number[], sides: Side[], ground: Ground): { sides: Side[]; closure: Closure } {
  const end = sides[sides.length - 1].to;
  const { bearing, distance } = ground.wayBetween(end, [goal[0], goal[1]]);
  const length = sides.reduce((sum, side) => sum + side.length, 0);
  let walked = 0;
  const corners = sides.slice(0, -1).map((side) => {
    walked += side.length;
    return ground.follow(side.to, { bearing, distance: (distance * walked) / length }).at;
  });
  corners.push([ground.isCurved ? longitudeNear(end[0], goal[0]) : goal[0], goal[1]]);
  const misclosure = distance < EXACT ? 0 : distance / ground.unit;
  const [east, north] = [Math.sin, Math.cos].map((part) => 0 - misclosure * part(bearing * DEGREE));
  const ratio = misclosure === 0 ? null : Math.round(length / distance);
  return {
    sides: sides.map((side, i) => ({ ...side, from: corners[i - 1] ?? side.from, to: corners[i] })),
    closure: { misclosure, east, north, length: length / ground.unit, ratio },
  };
}

export const isWithin = ({ ratio }: Closure, limit = USUAL_LIMIT): boolean => ratio === null || ratio >= limit;

export const describeRatio = (ratio: number | null): string =>
  ratio === null ? "exact" : `1:${ratio.toLocaleString("en-US")}`;
