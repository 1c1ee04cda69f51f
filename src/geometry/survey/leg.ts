/** One leg of a traverse: from its notation to its chord, and to the points of its arc. */
import { TopostoreError } from "../../problems/problem.js";
import type { Position } from "../shape.js";
import { DEGREE, type Ground, type Way } from "./ground.js";
import { LENGTH_UNITS, readBearing, readSize } from "./notation.js";

/** A straight leg has `bearing` and `distance`. An arc has `radius`, `turn`, and `length` or `chord`. */
export interface Leg {
  /** Degrees clockwise from north, or text such as `N 45°30'15" E` or `50.25g`. Of an arc, that of its chord. */
  bearing?: number | string;
  distance?: number | string;
  radius?: number | string;
  /** Along the arc. */
  length?: number | string;
  chord?: number | string;
  turn?: "left" | "right";
  /** The bearing with which an arc begins, in place of `bearing`. With neither, it goes on from the leg before. */
  tangent?: number | string;
}

/** A leg in degrees and metres. Its way is its chord. */
export interface Course extends Way {
  length: number;
  /** How far it turns to the right. */
  angle: number;
}

/** What the legs before it decide. */
export interface Setting {
  name: string;
  /** The metres of a length that names no unit. */
  unit: number;
  scale: number;
  heading: number | undefined;
}

const FORMS = 'A straight leg has "bearing" and "distance". An arc has "radius", "turn", and "length" or "chord".';

const fault = ({ name }: Setting, what: string, hint = FORMS): TopostoreError =>
  new TopostoreError("invalid-traverse", `${name} ${what}`, { hint });

const quoted = (value: number | string): string => JSON.stringify(value).slice(0, 60);

function bearingOf(leg: Leg, member: "bearing" | "tangent", setting: Setting): number {
  const given = leg[member];
  if (given === undefined) throw fault(setting, `has no ${member}`);
  const bearing = readBearing(given);
  if (bearing !== undefined) return bearing;
  const hint = "Give degrees from 0 to 360, or text such as N 45°30'15″ E, S 12-05-30 W, 123°30' or 50.25g.";
  throw fault(setting, `has the ${member} ${quoted(given)}, which is no direction`, hint);
}

function lengthOf(leg: Leg, member: "distance" | "radius" | "length" | "chord", setting: Setting): number {
  const given = leg[member];
  if (given === undefined) throw fault(setting, `has no ${member}`);
  const metres = readSize(given, LENGTH_UNITS, setting.unit);
  if (metres !== undefined) return metres * setting.scale;
  const hint = `Give a number above 0, such as 1234.5, with one of ${Object.keys(LENGTH_UNITS).join(", ")} if need be.`;
  throw fault(setting, `has the ${member} ${quoted(given)}, which is no length`, hint);
}

export function courseOf(leg: Leg, setting: Setting): Course {
  const isArc = [leg.radius, leg.length, leg.chord, leg.turn, leg.tangent].some((member) => member !== undefined);
  if (isArc) return arcOf(leg, setting);
  const [bearing, distance] = [bearingOf(leg, "bearing", setting), lengthOf(leg, "distance", setting)];
  return { bearing, distance, length: distance, angle: 0 };
}

function arcOf(leg: Leg, setting: Setting): Course {
  const radius = lengthOf(leg, "radius", setting);
  if (leg.distance !== undefined || (leg.length === undefined) === (leg.chord === undefined))
    throw fault(setting, 'is an arc, and so needs just one of "length" and "chord", and no "distance"');
  if (!leg.turn) throw fault(setting, "is an arc, and does not say whether it turns left or right");
  const radians = radiansOf(leg, radius, setting);
  const angle = (leg.turn === "right" ? radians : -radians) / DEGREE;
  const distance = 2 * radius * Math.sin(radians / 2);
  return { bearing: chordBearing(leg, angle, setting), distance, length: radius * radians, angle };
}

function radiansOf(leg: Leg, radius: number, setting: Setting): number {
  if (leg.chord === undefined) {
    const radians = lengthOf(leg, "length", setting) / radius;
    if (radians < 2 * Math.PI) return radians;
    throw fault(setting, "is as long as its whole circle, or longer", "Check the radius. A whole circle is two legs.");
  }
  const sine = lengthOf(leg, "chord", setting) / (2 * radius);
  if (sine <= 1) return 2 * Math.asin(sine);
  throw fault(setting, "has a chord that is longer than twice its radius", "Check both, and their units.");
}

function chordBearing(leg: Leg, angle: number, setting: Setting): number {
  const hint = "Give the bearing of its chord, or else its tangent.";
  if (leg.bearing !== undefined && leg.tangent !== undefined)
    throw fault(setting, "has both a bearing and a tangent", hint);
  if (leg.bearing !== undefined) return bearingOf(leg, "bearing", setting);
  const tangent = leg.tangent === undefined ? setting.heading : bearingOf(leg, "tangent", setting);
  if (tangent === undefined) throw fault(setting, "has no bearing, and no leg before it to go on from", hint);
  return tangent + angle / 2;
}

/** A leg in its place. */
export interface Side extends Pick<Course, "angle" | "length"> {
  from: Position;
  to: Position;
}

/** The positions after its start that divide it into equal parts. Requires: it is an arc, or there is one part. */
export function positionsAlong({ from, to, angle }: Side, parts: number, ground: Ground): Position[] {
  const chord = ground.wayBetween(from, to);
  const inner = Array.from({ length: parts - 1 }, (_, i) => {
    const turned = (angle * (i + 1)) / parts;
    const distance = (chord.distance * Math.sin((turned / 2) * DEGREE)) / Math.sin((angle / 2) * DEGREE);
    return ground.follow(from, { bearing: chord.bearing + (turned - angle) / 2, distance }).at;
  });
  return [...inner, to];
}
