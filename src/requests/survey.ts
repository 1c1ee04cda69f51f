/** The forms of a traverse and of an adjustment's corners, and what a result says of them. */
import type { Leg } from "../geometry/survey/leg.js";
import { AREA_UNITS, type DistanceUnit, LENGTH_UNITS } from "../geometry/survey/notation.js";
import type { Closure, Traverse } from "../geometry/survey/traverse.js";
import { choice, type Field, type Given, kind, listOf, positive, required, text } from "./kinds.js";
import * as Type from "./typebox.js";

const pair = Type.Unsafe<readonly number[]>(listOf(Type.Number(), 2, 2));
const place = kind(pair, "a position without a height, such as [10, 20]");
const numberOrText = Type.Union([Type.Number(), Type.String()]);
const direction = kind(numberOrText, "a number of degrees, or text such as N 45-30-15 E");
const length = kind(numberOrText, 'a number, or text such as "66 ft"');

export const LEG = {
  bearing: direction(`Degrees clockwise from north, or text such as N 45°30'15" E or 50.25g. Of an arc, its chord's.`),
  distance: length("Of a straight leg. Text may name a unit."),
  radius: length("It makes the leg an arc."),
  length: length("Along an arc."),
  chord: length("Across an arc of at most half a circle, in place of its length."),
  turn: choice(["left", "right"], "Which way an arc turns."),
  tangent: direction("The bearing with which an arc begins. With neither bearing, it goes on from the leg before."),
} satisfies Record<keyof Leg, Field>;

export const TRAVERSE = {
  type: required(choice(["Traverse"], "It stands wherever a line or a ring does.")),
  start: required(place()),
  legs: required(kind(listOf(Type.Object(LEG), 1, 10_000), "a list of 1 to 10,000 legs")()),
  close: kind(
    Type.Union([Type.Boolean(), pair]),
    "true, or a position such as [10, 20]",
  )("Where it must end, or true for its start. The misclosure is spread by the compass rule."),
  unit: choice(
    Object.keys(LENGTH_UNITS) as DistanceUnit[],
    "Of the lengths that name none. By default the dataset's, and metres in a geographic one.",
  ),
  scale: kind(
    Type.Number({ minimum: 0.1, maximum: 10 }),
    "a factor from 0.1 to 10, such as 0.9996",
  )("What each length is multiplied by, to take it from the ground to the grid."),
  limit: kind(
    Type.Number({ minimum: 1 }),
    "a number from 1, such as 10000 for 1:10,000",
  )("It is refused if it closes worse than 1 in so many. By default 5000."),
} satisfies Record<keyof Traverse, Field>;

/** What `split` takes to cut off an area. */
export const PART_OFF = {
  area: kind(
    numberOrText,
    'a number, or text such as "0.5 ha"',
  )(`Cut off so much, parallel to the line. Text may name one of ${Object.keys(AREA_UNITS).join(", ")}.`),
  side: choice(
    ["left", "right"],
    "At which end of the feature that area lies, seen along the line. By default the one nearer to the line.",
  ),
};

export const CORNER = {
  from: required(
    kind(
      Type.Union([pair, Type.String({ pattern: "^[^/\\x00]+/[^\\x00]+$" })]),
      'a position without a height, or a point feature such as "marks/7"',
    )("Where the corner is, or the survey mark that stands on it, as layer/key."),
  ),
  to: required(place()),
  label: text("What a refusal calls it. By default its number."),
};
export interface CornerMove extends Given<typeof CORNER> {}

export const ADJUSTMENT = {
  layers: kind(listOf(Type.String(), 1), "a list of one or more layers")(
    "Move the corners only in these layers. By default in all layers.",
    "layer,...",
  ),
  distance: positive(
    "How far a stored corner may be from the old position that is given for it. By default 1 mm.",
    "length",
  ),
};

/** Of a traverse that was closed. */
export interface Misclosure extends Closure {
  /** The number of the operation that has it, from 1. */
  operation: number;
}

/** A feature's true area before the changeset and after it, or null where it does not exist. */
export interface AreaChange {
  feature: string;
  before: number | null;
  after: number | null;
}
